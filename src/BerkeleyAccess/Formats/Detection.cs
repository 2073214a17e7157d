using System.Buffers.Binary;
using BerkeleyAccess.Formats.Hash.Large;
using BerkeleyAccess.Formats.Sleepycat;
using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats;

/// <summary>Chooses the access method for a file from its first bytes.</summary>
internal static class Detection
{
    public static (DbInfo Info, AccessMethod Method) Open(AccessContext context, DbInfo? asked)
    {
        if (asked is not (null or BTreeInfo or HashInfo or RecnoInfo))
        {
            return (asked, asked.Open(context));
        }

        if (context.Store.IsStream && asked is not RecnoInfo)
        {
            throw NotAFile(context);
        }

        bool isEmpty = context.Store.IsStream || context.FileLength == 0;
        ReadOnlySpan<byte> start = isEmpty ? [] : ReadStart(context, stackalloc byte[MetaPage.Size]);
        DbFormat? format = isEmpty ? null : Sniff(start);
        bool isFlat = asked is RecnoInfo { PathIsTree: false } recno && (isEmpty || !IsSleepycatRecno(context, recno, start));
        if (format is DbFormat.SleepycatBTree or DbFormat.SleepycatHash && !isFlat)
        {
            return SleepycatFile.Open(context, asked);
        }

        if (context.Options.SubDatabase is not null)
        {
            throw Catalog.None(context);
        }

        DbInfo info = isEmpty || isFlat ? asked ?? new BTreeInfo() : Choose(context, asked, format, start[..Seen(context)]);
        return (info, info.Open(context));
    }

    /// <summary>The format whose magic number the first <see cref="MetaPage.Size"/> bytes have.</summary>
    public static DbFormat? Sniff(ReadOnlySpan<byte> start)
    {
        uint magic = BinaryPrimitives.ReadUInt32BigEndian(start);
        if (magic == MetaPage.BTreeMagic || BinaryPrimitives.ReverseEndianness(magic) == MetaPage.BTreeMagic)
        {
            return DbFormat.BTree185;
        }

        if (magic == MetaPage.HashMagic)
        {
            return DbFormat.Hash185;
        }

        if (LargeHeader.HasMagic(start))
        {
            return DbFormat.LargeHash;
        }

        MetaPage meta = new(start);
        return !meta.IsSleepycat ? null : meta.Magic == MetaPage.HashMagic ? DbFormat.SleepycatHash : DbFormat.SleepycatBTree;
    }

    /// <summary>Whether the first bytes of a file, however few, are those of a database.</summary>
    public static bool IsHeader(ReadOnlySpan<byte> start)
    {
        Span<byte> padded = stackalloc byte[MetaPage.Size];
        start = start[..Math.Min(start.Length, padded.Length)];
        start.CopyTo(padded);

        // A text may begin with the letters of the large hash's magic number, but has no zero byte.
        return Sniff(padded) is { } format && (format != DbFormat.LargeHash || start.Contains((byte)0));
    }

    /// <summary>Fills a buffer from the start of the file, and with zeros where that is shorter.</summary>
    public static Span<byte> ReadStart(AccessContext context, Span<byte> buffer)
    {
        buffer[context.Store.Read(buffer, 0)..].Clear();
        return buffer;
    }

    public static DatabaseException OtherMethod(AccessContext context, DatabaseType found) => context.WrongFormat(
        $"it is a {found.ToString().ToLowerInvariant()} database; open it as one, or give no type so that it is detected");

    public static DatabaseException NotAFile(AccessContext context) =>
        context.WrongFormat("it is a pipe or a device, which only recno can read; copy it to a file first");

    private static int Seen(AccessContext context) => (int)Math.Min(context.FileLength, MetaPage.Size);

    private static DbInfo Choose(AccessContext context, DbInfo? asked, DbFormat? format, ReadOnlySpan<byte> start)
    {
        format = IsHeader(start) ? format : null;
        if (format is null or DbFormat.Hash185 && ForeignFiles.Describe(start) is string refusal)
        {
            throw context.WrongFormat(refusal);
        }

        return (format, asked) switch
        {
            (null, _) => throw context.WrongFormat(ForeignFiles.DescribeUnknown(start)),
            (DbFormat.BTree185, null) => HoldsRecords(start) ? new RecnoInfo { PathIsTree = true } : new BTreeInfo(),
            (DbFormat.BTree185, HashInfo) =>
                throw OtherMethod(context, HoldsRecords(start) ? DatabaseType.Recno : DatabaseType.BTree),
            (DbFormat.BTree185, _) or (_, HashInfo) => asked,
            (_, null) => new HashInfo(),
            _ => throw OtherMethod(context, DatabaseType.Hash),
        };
    }

    /// <summary>Whether the header of a 1.85 btree says that it is the tree of a recno.</summary>
    private static bool HoldsRecords(ReadOnlySpan<byte> start)
    {
        Span<byte> copy = stackalloc byte[TreeHeader.Size];
        start[..Math.Min(start.Length, copy.Length)].CopyTo(copy);
        TreeHeader header = new(copy);
        if (header.Magic != TreeHeader.TreeMagic)
        {
            header.Swap();
        }

        return (header.Flags & TreeHeader.RecnoFlag) != 0;
    }

    /// <summary>
    /// A recno source may hold any bytes, so nothing short of a whole, fitting meta page makes it anything else.
    /// </summary>
    private static bool IsSleepycatRecno(AccessContext context, RecnoInfo asked, ReadOnlySpan<byte> start)
    {
        MetaPage page = new(start);
        return asked.TreeFile is null && page is { Magic: MetaPage.BTreeMagic, HasValidPageSize: true }
            && new ItemPage(start, page.Layout) is { Type: PageType.TreeMeta, Number: 0 }
            && context.FileLength > page.PageSize
            && (page.Read(0).Type == DatabaseType.Recno || context.Options.SubDatabase is not null);
    }
}
