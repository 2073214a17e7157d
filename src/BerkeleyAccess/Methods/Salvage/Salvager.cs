using BerkeleyAccess.Formats;
using BerkeleyAccess.Formats.BTree;
using BerkeleyAccess.Formats.Hash.Classic;
using BerkeleyAccess.Formats.Hash.Large;
using BerkeleyAccess.Formats.Sleepycat;

namespace BerkeleyAccess.Methods.Salvage;

/// <summary>One way to take a damaged file: a format, a page size and a byte order.</summary>
internal abstract class Salvager(int pageSize)
{
    protected const int MaxPageSize = 65536;
    protected static readonly bool[] EitherWay = [false, true];

    private const int SampleLength = 4 * MaxPageSize, MaxSamples = 16;

    protected int PageSize => pageSize;

    /// <summary>
    /// The way that the header names, if any page bears it out; otherwise the way under which most pages make sense.
    /// </summary>
    public static Salvager For(AccessContext context)
    {
        Span<byte> start = Detection.ReadStart(context, new byte[MetaPage.Size]);
        if (ForeignFiles.Describe(start) is string refusal && !SleepycatSalvager.MayBeDamage(start))
        {
            throw context.WrongFormat(refusal);
        }

        Salvager? named = Detection.Sniff(start) switch
        {
            DbFormat.BTree185 => TreeSalvager.FromHeader(start),
            DbFormat.Hash185 => ClassicHashSalvager.FromHeader(start),
            DbFormat.LargeHash => LargeHashSalvager.FromHeader(start),
            DbFormat.SleepycatBTree or DbFormat.SleepycatHash => SleepycatSalvager.FromHeader(start),
            _ => null,
        };
        List<(long Offset, byte[] Bytes)> samples = Sample(context);
        if (named is not null && named.Score(samples) > 0)
        {
            return named;
        }

        // Of equal scores the first wins, so the formats whose pages are hardest to mistake come first.
        Salvager best = LargeHashSalvager.Guesses().Concat(SleepycatSalvager.Guesses())
            .Concat(TreeSalvager.Guesses(samples[0].Bytes)).Concat(ClassicHashSalvager.Guesses())
            .MaxBy(guess => guess.Score(samples))!;
        return best.Score(samples) > 0 ? best
            : named ?? throw context.WrongFormat("no page of any known database format is left in it, so nothing can be rescued");
    }

    /// <summary>Begins the rescue's output, and gives it every record that can be read.</summary>
    public abstract void Run(AccessContext context, Rescue rescue);

    protected static IEnumerable<int> PowersOfTwo(int smallest) =>
        Enumerable.Range(int.Log2(smallest), int.Log2(MaxPageSize / smallest) + 1).Select(shift => 1 << shift);

    protected static ByteOrder OrderOf(bool isSwapped) =>
        isSwapped == BitConverter.IsLittleEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian;

    /// <summary>Whether bytes that lie where a page would are such a page, beyond what chance explains.</summary>
    protected abstract bool Recognizes(uint number, Span<byte> bytes);

    private static List<(long Offset, byte[] Bytes)> Sample(AccessContext context)
    {
        List<(long, byte[])> samples = [];
        long stride = SampleLength * (1 + (context.FileLength / (SampleLength * MaxSamples)));
        for (long offset = 0; offset == 0 || offset < context.FileLength; offset += stride)
        {
            byte[] bytes = new byte[Math.Min(SampleLength, context.FileLength - offset)];
            context.Store.Read(bytes, offset);
            samples.Add((offset, bytes));
        }

        return samples;
    }

    private int Score(List<(long Offset, byte[] Bytes)> samples)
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
}
