using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats;

/// <summary>Reads what is left of a damaged file, on one assumption about its format, page size and byte order.</summary>
internal abstract class Salvager(int pageSize)
{
    protected static readonly bool[] FalseAndTrue = [false, true];

    private const int SampleLength = 4 * PageSizes.Max, MaxSamples = 16;

    protected int PageSize => pageSize;

    /// <summary>Stretches from all over a file, the first from its start, on which salvagers can be scored.</summary>
    public static List<(long Offset, byte[] Bytes)> Sample(Store file)
    {
        List<(long, byte[])> samples = [];
        long stride = SampleLength * (1 + (file.Length / (SampleLength * MaxSamples)));
        for (long offset = 0; offset == 0 || offset < file.Length; offset += stride)
        {
            byte[] bytes = new byte[Math.Min(SampleLength, file.Length - offset)];
            file.Read(bytes, offset);
            samples.Add((offset, bytes));
        }

        return samples;
    }

    /// <summary>How many pages of the samples look like pages of this format, size and byte order.</summary>
    public int Score(List<(long Offset, byte[] Bytes)> samples)
    {
        int score = 0;
        foreach ((long offset, byte[] bytes) in samples)
        {
            long first = Math.Max(1, (offset + pageSize - 1) / pageSize);
            for (long number = first; (number + 1) * pageSize <= offset + bytes.Length; number++)
            {
                score += Recognizes((uint)number, bytes.AsSpan((int)((number * pageSize) - offset), pageSize)) ? 1 : 0;
            }
        }

        return score;
    }

    /// <summary>Begins the rescue's output, and gives it every record that can be read.</summary>
    public abstract void Run(AccessContext context, Rescue rescue);

    protected static IEnumerable<int> PowersOfTwo(int smallest) =>
        Enumerable.Range(int.Log2(smallest), int.Log2(PageSizes.Max / smallest) + 1).Select(shift => 1 << shift);

    /// <summary>Whether bytes that lie where a page would are such a page, beyond what chance explains.</summary>
    protected abstract bool Recognizes(uint number, Span<byte> bytes);
}
