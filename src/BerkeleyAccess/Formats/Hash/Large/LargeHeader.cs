using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>
/// Page 0 of a large hash table. docs/large-hash-format.md specifies the whole format.
/// <code>
/// 0      4         8           12  16     24      32           36      40          44     48             52      56
/// | BALH | version | page size | 0 | seed | pairs | hash check | depth | directory | free | bucket pages | pages | ...
/// </code>
/// </summary>
[StructLayout(LayoutKind.Explicit, Size = Size)]
internal record struct LargeHeader
{
    public const int Size = 56;
    public const uint CurrentVersion = 1;
    public const int MinPageSize = 512;

    [FieldOffset(0)]
    public uint Signature;

    [FieldOffset(4)]
    public uint Version;

    [FieldOffset(8)]
    public int PageSize;

    [FieldOffset(16)]
    public ulong Seed;

    [FieldOffset(24)]
    public long Count;

    /// <summary>The <see cref="KeyHashing.Check"/> of the table's hash function.</summary>
    [FieldOffset(32)]
    public uint HashCheck;

    /// <summary>How many top bits of a hash choose its slot in the directory.</summary>
    [FieldOffset(36)]
    public int Depth;

    [FieldOffset(40)]
    public uint FirstDirectoryPage;

    [FieldOffset(44)]
    public uint FirstFreePage;

    /// <summary>The pages of all buckets, without those of overflow chains.</summary>
    [FieldOffset(48)]
    public uint BucketPages;

    /// <summary>The length of the file in pages, to detect truncation.</summary>
    [FieldOffset(52)]
    public uint Pages;

    public static ReadOnlySpan<byte> Magic => "BALH"u8;

    public readonly bool HasValidPageSize => PageSizes.IsPowerOfTwo(PageSize, MinPageSize);

    public static bool HasMagic(ReadOnlySpan<byte> start) => start.StartsWith(Magic);

    public static LargeHeader Read(ReadOnlySpan<byte> bytes) => MemoryMarshal.Read<LargeHeader>(bytes);

    public readonly void Write(Span<byte> bytes) => MemoryMarshal.Write(bytes, in this);
}
