namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// The page that describes a database: page 0, and one more for each sub-database.
/// <code>
/// 12 magic | 16 version | 20 page size | 24 encryption | 25 type | 26 file flags | 28 first free | 32 last page | 48 flags
/// 52 file id
/// btree: 76 least keys | 80 record length | 84 pad | 88 root
/// hash:  72 last bucket | 76 high mask | 80 low mask | 84 fill factor | 88 keys | 92 hash of a known key | 96 spares[32]
/// </code>
/// A btree of version 7 has no last page, and its later fields lie 16 bytes earlier. So do those of its sub-databases, among
/// which a hash table has version 6.
/// </summary>
internal readonly ref struct MetaPage
{
    /// <summary>The bytes that matter, and that the checksum covers, whatever the page size.</summary>
    public const int Size = 512;
    public const int ChecksumAt = 492;
    public const uint BTreeMagic = 0x053162, HashMagic = 0x061561, QueueMagic = 0x042253, HeapMagic = 0x074582;
    public const int OldestVersion = 7, NewestVersion = 10;

    /// <summary>The versions that are written. New databases get the later one.</summary>
    public const int OldestWritten = 8, NewestWritten = 9;

    public const int MagicAt = 12, VersionAt = 16, PageSizeAt = 20, FileFlagsAt = 26, FirstFreeAt = 28, LastPageAt = 32;
    public const int FlagsAt = 48, FileIdAt = 52, FileIdSize = 20, MinKeysAt = 76, RecordLengthAt = 80, PadAt = 84, RootAt = 88;
    public const int LastBucketAt = 72, HighMaskAt = 76, LowMaskAt = 80, FillFactorAt = 84, KeyCountAt = 88, HashCheckAt = 92;
    public const int SparesAt = 96, Checksummed = 0x01;
    public const int Duplicates = 0x01, Recno = 0x02, Numbered = 0x04, FixedLength = 0x08, Renumbered = 0x10;
    public const int SubDatabases = 0x20, SubDatabaseInHash = 0x02, SortedInTree = 0x40, SortedInHash = 0x04;

    private const int EncryptionAt = 24, Partitioned = 0x06, Compressed = 0x80;

    private readonly ReadOnlySpan<byte> _bytes;

    /// <param name="bytes">At least <see cref="Size"/> bytes.</param>
    public MetaPage(ReadOnlySpan<byte> bytes)
    {
        _bytes = bytes;

        // Each magic number is below 2^24 and has a low byte.
        Integers = new Endianness(IsBigEndian: bytes[MagicAt] == 0);
    }

    public Endianness Integers { get; }

    public uint Magic => U32(MagicAt);

    public bool IsSleepycat => Magic is BTreeMagic or HashMagic or QueueMagic or HeapMagic;

    public uint Version => U32(VersionAt);

    public uint PageSize => U32(PageSizeAt);

    public bool HasValidPageSize => PageSizes.IsPowerOfTwo(PageSize, Size);

    public bool IsEncrypted => _bytes[EncryptionAt] != 0;

    public bool IsPartitioned => (_bytes[FileFlagsAt] & Partitioned) != 0;

    public bool IsCompressed => !IsHash && (Flags & Compressed) != 0;

    public FileLayout Layout => new((int)PageSize, Integers, (_bytes[FileFlagsAt] & Checksummed) != 0);

    private bool IsHash => Magic == HashMagic;

    private int FieldShift => Version == (IsHash ? 6 : 7) ? -16 : 0;

    private uint Flags => Field(FlagsAt);

    public Meta Read(uint number)
    {
        Meta common = new()
        {
            Page = number,
            Version = (int)Version,
            FirstFree = U32(FirstFreeAt),
            LastPage = Version >= (IsHash ? 8 : 9) ? U32(LastPageAt) : 0,
            HasDuplicates = (Flags & Duplicates) != 0,
        };
        return IsHash ? WithHashFields(common) : WithTreeFields(common);
    }

    private Meta WithTreeFields(Meta common) => common with
    {
        Type = (Flags & Recno) != 0 ? DatabaseType.Recno : DatabaseType.BTree,
        SortsDuplicates = (Flags & SortedInTree) != 0,
        IsCatalog = common.Page == 0 && (Flags & SubDatabases) != 0,
        CountsRecords = (Flags & (Recno | Numbered)) != 0,
        Renumbers = (Flags & Renumbered) != 0,
        MinKeysPerPage = Field(MinKeysAt),
        RecordLength = (Flags & FixedLength) != 0 ? Field(RecordLengthAt) : 0,
        Pad = (byte)Field(PadAt),
        Root = Field(RootAt),
    };

    private Meta WithHashFields(Meta common)
    {
        uint[] spares = new uint[BucketMap.Groups];
        for (int i = 0; i < spares.Length; i++)
        {
            spares[i] = Field(SparesAt + (i * sizeof(uint)));
        }

        return common with
        {
            Type = DatabaseType.Hash,
            SortsDuplicates = (Flags & SortedInHash) != 0,
            FillFactor = Field(FillFactorAt),
            Buckets = new BucketMap(Field(LastBucketAt), Field(HighMaskAt), Field(LowMaskAt), Field(HashCheckAt), spares),
        };
    }

    /// <summary>A field whose offset depends on the version.</summary>
    private uint Field(int offset) => U32(offset + FieldShift);

    private uint U32(int offset) => Integers.U32(_bytes, offset);
}
