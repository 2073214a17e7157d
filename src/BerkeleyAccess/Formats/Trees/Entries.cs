using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>Which items of an entry lie in overflow chains. Such an item is stored as a <see cref="Chain"/>.</summary>
[Flags]
internal enum Big : byte
{
    None = 0,
    Value = 1,
    Key = 2,
}

/// <summary>
/// A key and its value in a btree leaf.
/// <code>
/// 0          4            8     9
/// | key size | value size | big | key | value | padding |
/// </code>
/// </summary>
internal readonly unsafe ref struct KeyLeafEntry(byte* start)
{
    public const int HeaderSize = 9;

    private const int KeySizeAt = 0;
    private const int ValueSizeAt = 4;
    private const int BigAt = 8;

    private readonly byte* _start = start;

    public Big Big => (Big)_start[BigAt];

    public bool HasBigKey => (Big & Big.Key) != 0;

    public bool HasBigValue => (Big & Big.Value) != 0;

    public int KeySize => *(int*)(_start + KeySizeAt);

    public int ValueSize => *(int*)(_start + ValueSizeAt);

    public long Length => HeaderSize + (long)(uint)KeySize + (uint)ValueSize;

    public byte* KeyStart => _start + HeaderSize;

    public byte* ValueStart => KeyStart + (uint)KeySize;

    public Span<byte> Key => MemoryMarshal.CreateSpan(ref *KeyStart, KeySize);

    public Span<byte> Value => MemoryMarshal.CreateSpan(ref *ValueStart, ValueSize);

    public ref Chain KeyChain => ref *(Chain*)KeyStart;

    public ref Chain ValueChain => ref *(Chain*)ValueStart;

    public static int SizeFor(int keySize, int valueSize) => TreePage.Padded(HeaderSize + keySize + valueSize);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Write(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, Big big)
    {
        *(int*)(_start + KeySizeAt) = key.Length;
        *(int*)(_start + ValueSizeAt) = value.Length;
        _start[BigAt] = (byte)big;
        key.CopyTo(MemoryMarshal.CreateSpan(ref *KeyStart, key.Length));
        value.CopyTo(MemoryMarshal.CreateSpan(ref KeyStart[key.Length], value.Length));
    }
}

/// <summary>
/// A separator key in a btree branch, and the child with the keys from it on. The key has the same offset as in a leaf entry.
/// <code>
/// 0          4       8     9
/// | key size | child | big | key | padding |
/// </code>
/// </summary>
internal readonly unsafe ref struct KeyBranchEntry(byte* start)
{
    public const int HeaderSize = 9;

    private const int KeySizeAt = 0;
    private const int ChildAt = 4;
    private const int BigAt = 8;

    private readonly byte* _start = start;

    public Big Big => (Big)_start[BigAt];

    public bool HasBigKey => (Big & Big.Key) != 0;

    public int KeySize => *(int*)(_start + KeySizeAt);

    public ref uint Child => ref *(uint*)(_start + ChildAt);

    public long Length => HeaderSize + (long)(uint)KeySize;

    public Span<byte> Key => MemoryMarshal.CreateSpan(ref _start[HeaderSize], KeySize);

    public ref Chain KeyChain => ref *(Chain*)(_start + HeaderSize);

    public static int SizeFor(int keySize) => TreePage.Padded(HeaderSize + keySize);

    public void Write(ReadOnlySpan<byte> key, uint child, Big big)
    {
        *(int*)(_start + KeySizeAt) = key.Length;
        Child = child;
        _start[BigAt] = (byte)big;
        key.CopyTo(Key);
    }
}

/// <summary>
/// A record of a recno tree.
/// <code>
/// 0            4     5
/// | value size | big | value | padding |
/// </code>
/// </summary>
internal readonly unsafe ref struct RecordLeafEntry(byte* start)
{
    public const int HeaderSize = 5;

    private const int ValueSizeAt = 0;
    private const int BigAt = 4;

    private readonly byte* _start = start;

    public Big Big => (Big)_start[BigAt];

    public bool HasBigValue => (Big & Big.Value) != 0;

    public int ValueSize => *(int*)(_start + ValueSizeAt);

    public long Length => HeaderSize + (long)(uint)ValueSize;

    public Span<byte> Value => MemoryMarshal.CreateSpan(ref _start[HeaderSize], ValueSize);

    public ref Chain ValueChain => ref *(Chain*)(_start + HeaderSize);

    public static int SizeFor(int valueSize) => TreePage.Padded(HeaderSize + valueSize);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Write(ReadOnlySpan<byte> value, Big big)
    {
        *(int*)(_start + ValueSizeAt) = value.Length;
        _start[BigAt] = (byte)big;
        value.CopyTo(MemoryMarshal.CreateSpan(ref _start[HeaderSize], value.Length));
    }
}

/// <summary>
/// A child pointer in a recno branch, with the number of records in that subtree.
/// <code>
/// 0         4       8
/// | records | child |
/// </code>
/// </summary>
internal readonly unsafe ref struct RecordBranchEntry(byte* start)
{
    public const int Size = 8;

    private const int RecordsAt = 0;
    private const int ChildAt = 4;

    private readonly byte* _start = start;

    public ref uint Records => ref *(uint*)(_start + RecordsAt);

    public ref uint Child => ref *(uint*)(_start + ChildAt);
}
