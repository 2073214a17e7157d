using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats;

/// <summary>Recovers the records of a damaged file, assuming one format, page size and byte order.</summary>
internal abstract class Salvager(int pageSize)
{
    protected static readonly bool[] FalseAndTrue = [false, true];

    private const int SampleLength = 4 * PageSizes.Max, MaxSamples = 16;

    protected int PageSize => pageSize;

    /// <summary>Reads evenly spaced ranges of a file, starting at offset 0, for <see cref="Score"/>.</summary>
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

    /// <summary>Calls <see cref="Rescue.Begin"/>, then passes on every readable record.</summary>
    public abstract void Run(AccessContext context, Rescue rescue);

    protected static IEnumerable<int> PowersOfTwo(int smallest) =>
        Enumerable.Range(int.Log2(smallest), int.Log2(PageSizes.Max / smallest) + 1).Select(shift => 1 << shift);

    /// <summary>Whether the bytes look like a page of this format. Random bytes must be unlikely to pass.</summary>
    protected abstract bool Recognizes(uint number, Span<byte> bytes);
}
