using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>How a pair is stored: which of its items go to overflow chains, and the size of its record in the bucket.</summary>
internal readonly record struct RecordShape(bool IsKeyChained, bool IsValueChained, int Size)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static RecordShape Of(int keyLength, int valueLength, int pageSize)
    {
        int room = Math.Min(BucketPage.LargestRecord(pageSize), BucketRecord.LongestKey) - BucketRecord.HeaderSize;
        bool isKeyChained = keyLength > room - Math.Min(valueLength, Chain.Size);
        int keySize = isKeyChained ? Chain.Size : keyLength;
        bool isValueChained = valueLength > room - keySize;
        return new(isKeyChained, isValueChained, BucketRecord.HeaderSize + keySize + (isValueChained ? Chain.Size : valueLength));
    }
}

/// <summary>
/// A pair in a bucket.
/// <code>
/// 0      4                                                         6
/// | hash | value chained: 1 bit, key chained: 1, key's bytes: 14   | key | value |
/// </code>
/// A chained item is stored as a <see cref="Chain"/>. The hash is stored so that a split needs neither the keys nor the user's
/// hash function.
/// </summary>
internal readonly ref struct BucketRecord(Span<byte> bytes)
{
    public const int HeaderSize = 6;
    public const int LongestKey = 0x3FFF;

    private const int HashAt = 0, KeyWordAt = 4;
    private const int KeyChained = 0x4000, ValueChained = 0x8000;

    public Span<byte> Bytes { get; } = bytes;

    public uint Hash => MemoryMarshal.Read<uint>(Bytes[HashAt..]);

    public bool IsKeyChained => (KeyWord & KeyChained) != 0;

    public bool IsValueChained => (KeyWord & ValueChained) != 0;

    public bool IsInline => KeyWord <= LongestKey;

    public int ValueOffset => HeaderSize + (KeyWord & LongestKey);

    public Span<byte> Key => Bytes[HeaderSize..ValueOffset];

    public Span<byte> Value => Bytes[ValueOffset..];

    public Chain KeyChain => MemoryMarshal.Read<Chain>(Key);

    public Chain ValueChain => MemoryMarshal.Read<Chain>(Value);

    public bool IsValid => Bytes.Length >= HeaderSize && ValueOffset <= Bytes.Length
        && (!IsKeyChained || Key.Length == Chain.Size) && (!IsValueChained || Value.Length == Chain.Size);

    private int KeyWord => MemoryMarshal.Read<ushort>(Bytes[KeyWordAt..]);

    /// <summary>Fills the record. An item that is chained is given as the bytes of its chain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Write(uint hash, RecordShape shape, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        int flags = (shape.IsKeyChained ? KeyChained : 0) | (shape.IsValueChained ? ValueChained : 0);
        MemoryMarshal.Write(Bytes[HashAt..], hash);
        MemoryMarshal.Write(Bytes[KeyWordAt..], (ushort)(key.Length | flags));
        key.CopyTo(Bytes[HeaderSize..]);
        value.CopyTo(Bytes[(HeaderSize + key.Length)..]);
    }
}
