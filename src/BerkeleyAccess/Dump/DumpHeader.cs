using System.Buffers;
using System.Text;
using BerkeleyAccess.Maintenance;

namespace BerkeleyAccess.Dump;

/// <summary>The settings of a dumped database. Only <c>db_dump</c>'s format has them; the others get the defaults.</summary>
internal sealed record DumpHeader
{
    public string? Name { get; init; }

    public DatabaseType Type { get; init; }

    public bool Duplicates { get; init; }

    /// <summary>False if the dump has only values, which are numbered in order.</summary>
    public bool HasKeys { get; init; } = true;

    public int PageSize { get; init; }

    public ByteOrder ByteOrder { get; init; }

    public int RecordLength { get; init; }

    public byte? Padding { get; init; }

    /// <summary>The flags that only a Sleepycat file can take.</summary>
    public SleepycatSettings Flags { get; init; } = new();

    /// <inheritdoc cref="AccessMethod.DescribeOtherSettings"/>
    public string[] OtherSettings { get; init; } = [];

    /// <summary>The page size, if both db 1.85 and its successors can use it; otherwise 0.</summary>
    public int CommonPageSize => PageSizes.IsPowerOfTwo(PageSize, min: 512) ? PageSize : 0;

    public static DumpHeader Of(Db db, string? name)
    {
        DumpHeader header = new()
        {
            Name = name,
            Duplicates = db.AllowsDuplicates,
            OtherSettings = [.. db.Session.Method.DescribeOtherSettings()],
        };
        return db.Info switch
        {
            BTreeInfo tree => header with { PageSize = tree.PageSize },
            HashInfo table => header with { Type = DatabaseType.Hash, PageSize = table.BucketSize },
            RecnoInfo records => header with
            {
                Type = DatabaseType.Recno,
                HasKeys = SkipsNumbers(db),
                PageSize = records.PageSize,
                RecordLength = records.FixedLength ? records.RecordLength : 0,
                Padding = records.FixedLength ? records.Delimiter : null,
            },
            _ => header,
        };
    }

    /// <summary>The settings of a new file that can hold all records of this dump.</summary>
    public DbInfo ToInfo() => Type switch
    {
        // A flat file could not hold a record with a line break in it.
        DatabaseType.Recno => new RecnoInfo { PathIsTree = true, PageSize = CommonPageSize, ByteOrder = ByteOrder },
        DatabaseType.Hash when !Duplicates => new HashInfo { BucketSize = CommonPageSize, ByteOrder = ByteOrder },
        _ => new BTreeInfo { Duplicates = Duplicates, PageSize = CommonPageSize, ByteOrder = ByteOrder },
    };

    /// <summary>The caller's settings for a new file, plus the duplicates or fixed length that the dump needs.</summary>
    public DbInfo ApplyTo(DbInfo requested) => requested.WithFlagsOf(Flags with { Duplicates = Duplicates }) switch
    {
        BTreeInfo tree when Duplicates => tree with { Duplicates = true },
        RecnoInfo { FixedLength: false, Delimiter: null } records when RecordLength > 0 =>
            records with { FixedLength = true, RecordLength = RecordLength, Delimiter = Padding },
        var other => other,
    };

    /// <summary>A file name for this database. Escaping keeps names distinct, and inside the target folder.</summary>
    public string FileName()
    {
        StringBuilder name = new();
        for (ReadOnlySpan<byte> rest = NativePath.BytesOf(Name ?? "unnamed"); !rest.IsEmpty;)
        {
            bool isPlain = Rune.DecodeFromUtf8(rest, out Rune rune, out int length) == OperationStatus.Done
                && !Rune.IsControl(rune) && !"/\\:*?\"<>|%"u8.Contains(rest[0]) && (rest[0] != '.' || name.Length > 0);
            name.Append(isPlain ? rune.ToString() : $"%{rest[0]:x2}");
            rest = rest[(isPlain ? length : 1)..];
        }

        return name + ".db";
    }

    // In a Sleepycat recno a deleted record can leave a gap, and then the numbers must be written too.
    private static bool SkipsNumbers(Db db)
    {
        if (db.Format != DbFormat.SleepycatBTree)
        {
            return false;
        }

        using DbCursor cursor = db.OpenCursor();
        return cursor.Last(out DbPair last) && last.RecordNumber != db.Count();
    }
}
