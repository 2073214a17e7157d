using BerkeleyAccess.Formats;
using BerkeleyAccess.Formats.BTree;
using BerkeleyAccess.Formats.Dbm;
using BerkeleyAccess.Formats.Gdbm;
using BerkeleyAccess.Formats.Hash.Classic;
using BerkeleyAccess.Formats.Hash.Large;
using BerkeleyAccess.Formats.Sdbm;
using BerkeleyAccess.Formats.Sleepycat;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Detection;

/// <summary>Finds the <see cref="FileFormat"/> of a file. Nothing else lists the formats.</summary>
internal static class FormatDetector
{
    private static readonly FileFormat BTree = new BTreeFormat(), ClassicHash = new ClassicHashFormat();
    private static readonly FileFormat LargeHash = new LargeHashFormat(), Sleepycat = new SleepycatFormat();
    private static readonly FileFormat Gdbm = new GdbmFormat(), Sdbm = new SdbmFormat();

    // Sleepycat comes last: its magic number lies where the others keep a field that may have any value.
    private static readonly FileFormat[] ByMagicNumber = [BTree, ClassicHash, LargeHash, Gdbm, Sleepycat];

    // Of equal guesses the first wins, so the formats whose pages are hardest to mistake come first.
    private static readonly FileFormat[] ByPages = [LargeHash, Sleepycat, BTree, ClassicHash];

    public static FileFormat? Recognize(FileStart start) => Array.Find(ByMagicNumber, format => format.Recognizes(start));

    /// <summary>As <see cref="Recognize(FileStart)"/>, but also knows the format that has no magic number.</summary>
    public static FileFormat? Recognize(AccessContext context, FileStart start) => Recognize(start)
        ?? (DbmFiles.IsSdbm(DbmPair.DirectoryOf(context.Store), context.FileLength, context.Options) ? Sdbm : null);

    /// <summary>Opens the access method that a file needs. For a new, flat or custom file, the caller decides.</summary>
    public static (DbInfo Info, AccessMethod Method) Open(AccessContext context, DbInfo? asked)
    {
        if (asked is not (null or BTreeInfo or HashInfo or RecnoInfo))
        {
            return (asked, asked.Open(context));
        }

        if (asked is not RecnoInfo { Sleepycat: null })
        {
            RequireFile(context);
        }

        asked = asked is RecnoInfo { Sleepycat: not null } tree ? tree with { PathIsTree = true } : asked;
        FileStart start = context.Store is StreamStore || context.FileLength == 0 ? new([]) : new(context.Store);
        bool isFlat = asked is RecnoInfo { PathIsTree: false } recno
            && !(recno.TreeFile is null && SleepycatFormat.HoldsRecno(context, start));
        bool createsSubDatabase = context.Options.SubDatabase is not null && context.Flags.HasFlag(OpenFlags.Create);
        bool isNewSleepycat = start.Bytes.IsEmpty && !context.IsReadOnly && context.Store is not StreamStore
            && (asked?.Sleepycat is not null || createsSubDatabase);
        FileFormat? format = isNewSleepycat ? Sleepycat : isFlat ? null : Recognize(context, start);
        if (format == Sleepycat)
        {
            return format.Open(context, start, asked);
        }

        if (context.Options.SubDatabase is not null)
        {
            throw Catalog.None(context);
        }

        asked = asked?.Sleepycat is null ? asked : asked with { Sleepycat = null };
        if (isFlat || (format is null && start.Bytes.IsEmpty))
        {
            asked ??= new BTreeInfo();
            return (asked, asked.Open(context));
        }

        return format?.Open(context, start, asked)
            ?? throw context.WrongFormat(ForeignFiles.Describe(start) ?? ForeignFiles.DescribeUnknown(start));
    }

    /// <summary>The salvager that the header names, if any page agrees; otherwise the one that recognizes most pages.</summary>
    public static Salvager ChooseSalvager(AccessContext context)
    {
        FileStart start = new(context.Store);
        FileFormat? format = Recognize(context, start);
        if (format is null && ForeignFiles.Describe(start) is string refusal)
        {
            throw context.WrongFormat(refusal);
        }

        Salvager? named = format?.SalvagerFor(context, start);
        List<(long Offset, byte[] Bytes)> samples = Salvager.Sample(context.Store);
        if (named is not null && (format is DbmFormat || named.Score(samples) > 0))
        {
            return named;
        }

        Salvager best = ByPages.SelectMany(each => each.GuessSalvagers(samples[0].Bytes)).MaxBy(guess => guess.Score(samples))!;
        return best.Score(samples) > 0 ? best
            : named ?? throw context.WrongFormat("no page of any known database format is left in it, so nothing can be rescued");
    }

    public static void RequireFile(AccessContext context)
    {
        if (context.Store is StreamStore)
        {
            throw context.WrongFormat("it is a pipe or a device, which only recno can read; copy it to a file first");
        }
    }
}
