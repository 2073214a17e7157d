namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>What a <see cref="MetaPage"/> says.</summary>
internal sealed record Meta
{
    public uint Page { get; init; }

    public int Version { get; init; }

    public DatabaseType Type { get; init; }

    public uint FirstFree { get; init; }

    /// <summary>Zero in versions that do not record it.</summary>
    public uint LastPage { get; init; }

    public bool HasDuplicates { get; init; }

    public bool SortsDuplicates { get; init; }

    /// <summary>Whether this tree maps the names of sub-databases to their meta pages.</summary>
    public bool IsCatalog { get; init; }

    /// <summary>Whether branches know how many records lie below each child.</summary>
    public bool CountsRecords { get; init; }

    /// <summary>Whether a recno's later records move down when one is deleted.</summary>
    public bool Renumbers { get; init; }

    public uint MinKeysPerPage { get; init; }

    /// <summary>Zero unless the records have a fixed length.</summary>
    public uint RecordLength { get; init; }

    public byte Pad { get; init; }

    public uint Root { get; init; }

    /// <summary>How many pairs a bucket's page may hold before the table grows; 0 for as many as fit.</summary>
    public uint FillFactor { get; init; }

    /// <summary>Null unless this is a hash table.</summary>
    public BucketMap? Buckets { get; init; }

    public Tree Tree => new(Root, Type == DatabaseType.Recno ? PageRole.Records : PageRole.Pairs);

    public PageType LeafType => Type switch
    {
        DatabaseType.BTree => PageType.PairLeaf,
        DatabaseType.Recno => PageType.RecordLeaf,
        _ => Version < 9 ? PageType.UnsortedBucket : PageType.SortedBucket,
    };

    /// <summary>Whether a handle's cursors can go on from one to the other.</summary>
    public bool IsOfSameKindAs(Meta other) => (Type, IsCatalog, HasDuplicates, SortsDuplicates, Renumbers)
        == (other.Type, other.IsCatalog, other.HasDuplicates, other.SortsDuplicates, other.Renumbers);

    /// <summary>The settings that a database was opened with, overruled by what the file says.</summary>
    public DbInfo Describe(DbInfo opened, FileLayout layout)
    {
        (int size, ByteOrder order) = (layout.PageSize, layout.Integers.Order);
        DbInfo described = opened with
        {
            Sleepycat = new SleepycatSettings
            {
                Duplicates = HasDuplicates,
                SortedDuplicates = SortsDuplicates,
                CompareValues = opened.Sleepycat?.CompareValues,
                RecordNumbers = CountsRecords && Type == DatabaseType.BTree,
                Renumber = Renumbers,
                Checksums = layout.HasChecksums,
            },
        };
        return described switch
        {
            BTreeInfo tree => tree with
            {
                Duplicates = HasDuplicates,
                MinKeysPerPage = MinKeysPerPage > 2 && layout.InlineLimit(MinKeysPerPage) >= 0 ? (int)MinKeysPerPage : 0,
                PageSize = size,
                ByteOrder = order,
            },
            HashInfo table =>
                table with { FillFactor = (int)Math.Min(FillFactor, int.MaxValue), BucketSize = size, ByteOrder = order },
            RecnoInfo records => records with
            {
                FixedLength = RecordLength != 0,
                RecordLength = (int)Math.Min(RecordLength, AccessMethod.MaxItemLength),
                Delimiter = RecordLength != 0 ? Pad : null,
                PageSize = size,
                ByteOrder = order,
            },
            _ => described,
        };
    }
}
