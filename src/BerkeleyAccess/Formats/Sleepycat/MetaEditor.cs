using static BerkeleyAccess.Formats.Sleepycat.MetaPage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Changes a <see cref="MetaPage"/> of version 8 or 9.</summary>
internal readonly ref struct MetaEditor(Span<byte> bytes, FileLayout layout)
{
    private readonly Span<byte> _bytes = bytes;

    /// <summary>What tells files apart in Berkeley DB's cache. All meta pages of a file have the same.</summary>
    public Span<byte> FileId => _bytes.Slice(FileIdAt, FileIdSize);

    public uint FirstFree
    {
        get => layout.Integers.U32(_bytes, FirstFreeAt);
        set => Set(FirstFreeAt, value);
    }

    public uint LastPage
    {
        get => layout.Integers.U32(_bytes, LastPageAt);
        set => Set(LastPageAt, value);
    }

    /// <summary>In a hash table. It is only a hint, and may be wrong.</summary>
    public uint KeyCount
    {
        get => layout.Integers.U32(_bytes, KeyCountAt);
        set => Set(KeyCountAt, value);
    }

    /// <summary>Describes a new database, but for its <see cref="FileId"/>.</summary>
    public void Describe(Meta meta)
    {
        bool isHash = meta.Type == DatabaseType.Hash;
        Set(MagicAt, isHash ? HashMagic : BTreeMagic);
        Set(VersionAt, (uint)meta.Version);
        Set(PageSizeAt, (uint)layout.PageSize);
        _bytes[FileFlagsAt] = (byte)(layout.HasChecksums ? Checksummed : 0);
        LastPage = Math.Max(LastPage, meta.Page);
        Set(FlagsAt, isHash ? HashFlags(meta) : TreeFlags(meta));
        if (isHash)
        {
            Set(FillFactorAt, meta.FillFactor);
            SetBuckets(meta.Buckets!);
            return;
        }

        Set(MinKeysAt, meta.MinKeysPerPage);
        Set(RecordLengthAt, meta.RecordLength);
        Set(PadAt, meta.Pad);
        Set(RootAt, meta.Root);
    }

    public void SetBuckets(BucketMap buckets)
    {
        Set(LastBucketAt, buckets.LastBucket);
        Set(HighMaskAt, buckets.HighMask);
        Set(LowMaskAt, buckets.LowMask);
        Set(HashCheckAt, buckets.HashCheck);
        for (int group = 0; group <= BucketMap.GroupOf(buckets.LastBucket); group++)
        {
            Set(SparesAt + (group * sizeof(uint)), buckets.Spares[group]);
        }
    }

    private static uint Flag(int flag, bool isSet) => isSet ? (uint)flag : 0;

    private static uint HashFlags(Meta meta) =>
        Flag(Duplicates, meta.HasDuplicates) | Flag(SortedInHash, meta.SortsDuplicates) | Flag(SubDatabaseInHash, meta.Page != 0);

    private static uint TreeFlags(Meta meta) =>
        Flag(Duplicates, meta.HasDuplicates) | Flag(SortedInTree, meta.SortsDuplicates)
        | Flag(meta.Type == DatabaseType.Recno ? MetaPage.Recno : Numbered, meta.CountsRecords)
        | Flag(FixedLength, meta.RecordLength != 0) | Flag(Renumbered, meta.Renumbers)
        | Flag(SubDatabases, meta.IsCatalog || meta.Page != 0);

    private void Set(int offset, uint value) => layout.Integers.SetU32(_bytes, offset, value);
}
