using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>Reads the three info structures of db.h.</summary>
internal static unsafe class InfoStructs
{
    private const uint Duplicates = 1;
    private const uint FixedLength = 1, NoKey = 2, Snapshot = 4;

    public static DbInfo Read(DatabaseType type, void* info, HashFormat format) => type switch
    {
        DatabaseType.BTree => info is null ? new BTreeInfo() : Read(*(CBTreeInfo*)info),
        DatabaseType.Hash => (info is null ? new HashInfo() : Read(*(CHashInfo*)info)) with { Format = format },
        DatabaseType.Recno => info is null ? new RecnoInfo() : Read(*(CRecnoInfo*)info),
        _ => throw new ArgumentException("There is no such access method."),
    };

    private static BTreeInfo Read(CBTreeInfo info) => new()
    {
        Duplicates = RequireKnownFlags(info.Flags, Duplicates) != 0,
        CacheSize = info.CacheSize,
        MaxKeysPerPage = info.MaxKeysPerPage,
        MinKeysPerPage = info.MinKeysPerPage,
        PageSize = ClampToInt(info.PageSize),
        Compare = Callbacks.Comparer(info.Compare),
        Prefix = Callbacks.Prefix(info.Prefix),
        ByteOrder = info.ByteOrder,
    };

    private static HashInfo Read(CHashInfo info) => new()
    {
        BucketSize = ClampToInt(info.BucketSize),
        FillFactor = ClampToInt(info.FillFactor),
        ExpectedCount = ClampToInt(info.ExpectedCount),
        CacheSize = info.CacheSize,
        Hash = Callbacks.Hasher(info.Hash),
        ByteOrder = info.ByteOrder,
    };

    private static RecnoInfo Read(CRecnoInfo info)
    {
        nuint flags = RequireKnownFlags(info.Flags, FixedLength | NoKey | Snapshot);
        bool isFixed = (flags & FixedLength) != 0;
        return new RecnoInfo
        {
            FixedLength = isFixed,
            NoKey = (flags & NoKey) != 0,
            Snapshot = (flags & Snapshot) != 0,
            CacheSize = info.CacheSize,
            PageSize = ClampToInt(info.PageSize),
            ByteOrder = info.ByteOrder,
            RecordLength = isFixed ? ClampToInt(info.RecordLength) : 0,
            Delimiter = info.Delimiter,
            TreeFile = CString.ToPath(info.TreeFile),
        };
    }

    private static nuint RequireKnownFlags(nuint flags, uint known) =>
        (flags & ~(nuint)known) == 0 ? flags : throw new ArgumentException("The info has an unknown flag.");

    /// <summary>Clamps a number that does not fit, so that the engine still refuses it as too large.</summary>
    private static int ClampToInt(nuint number) => int.CreateSaturating(number);

    [StructLayout(LayoutKind.Sequential)]
    private struct CBTreeInfo
    {
        public nuint Flags;
        public uint CacheSize;
        public int MaxKeysPerPage;
        public int MinKeysPerPage;
        public uint PageSize;
        public nint Compare;
        public nint Prefix;
        public ByteOrder ByteOrder;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct CHashInfo
    {
        public uint BucketSize;
        public uint FillFactor;
        public uint ExpectedCount;
        public uint CacheSize;
        public nint Hash;
        public ByteOrder ByteOrder;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct CRecnoInfo
    {
        public nuint Flags;
        public uint CacheSize;
        public uint PageSize;
        public ByteOrder ByteOrder;
        public nuint RecordLength;
        public byte Delimiter;
        public byte* TreeFile;
    }
}
