using System.Buffers.Binary;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>
/// Page 0 of a tree file.
/// <code>
/// 0       4         8           12          16        20      24
/// | magic | version | page size | free list | records | flags | zeros |
/// </code>
/// </summary>
internal readonly ref struct TreeHeader(Span<byte> bytes)
{
    public const int Size = 24;
    public const uint TreeMagic = 0x00053162;
    public const uint TreeVersion = 3;
    public const uint NoDuplicatesFlag = 0x20;
    public const uint RecnoFlag = 0x80;

    private readonly Span<uint> _words = MemoryMarshal.Cast<byte, uint>(bytes[..Size]);

    public ref uint Magic => ref _words[0];

    public ref uint Version => ref _words[1];

    public ref uint PageSize => ref _words[2];

    public ref uint FirstFree => ref _words[3];

    /// <summary>db 1.85 does not keep this up to date.</summary>
    public ref uint Records => ref _words[4];

    public ref uint Flags => ref _words[5];

    public bool IsRecno => (Flags & RecnoFlag) != 0;

    public bool AllowsDuplicates => (Flags & NoDuplicatesFlag) == 0;

    public bool HasValidFlags => (Flags & ~(NoDuplicatesFlag | RecnoFlag)) == 0;

    /// <summary>A copy of a file's header, in this machine's byte order.</summary>
    public static TreeHeader CopyOf(scoped ReadOnlySpan<byte> start, out bool isSwapped)
    {
        TreeHeader header = new(start[..Size].ToArray());
        isSwapped = header.Magic != TreeMagic;
        if (isSwapped)
        {
            header.Swap();
        }

        return header;
    }

    public void Swap() => BinaryPrimitives.ReverseEndianness(_words, _words);
}
