using System.Buffers.Binary;

namespace BerkeleyAccess.Collections;

/// <summary>Turns a dictionary's keys and values into the pairs of its file, and back.</summary>
/// <remarks>
/// A stored key is the prefix and the key. With sort keys it is the prefix and the sort key, which cannot be turned back. So the
/// stored value then starts with the key's length, in four bytes, and the key.
/// </remarks>
internal sealed class PairCodec<TKey, TValue>(
    byte[] prefix, BoundCodec<TKey> keys, BoundCodec<TValue> values, BoundCodec<TKey>? sortKeys = null)
{
    private readonly BoundCodec<TKey> _sought = (sortKeys ?? keys).ForLookUps();

    /// <summary>The codec whose bytes follow the prefix.</summary>
    public IDbCodec<TKey> StoredKeys => (sortKeys ?? keys).Codec;

    public ReadOnlySpan<byte> EncodeKey(TKey key, EncodeBuffer buffer) => _sought.Encode(key, buffer, head: prefix);

    /// <summary>The same bytes, but a key that would not come back is refused.</summary>
    public ReadOnlySpan<byte> EncodeNewKey(TKey key, EncodeBuffer buffer) => (sortKeys ?? keys).Encode(key, buffer, head: prefix);

    public ReadOnlySpan<byte> EncodeValue(TKey key, TValue value, EncodeBuffer buffer) =>
        sortKeys is null ? values.Encode(value, buffer) : EncodeWithKey(key, value, buffer);

    public TKey DecodeKey(DbPair pair) => keys.Decode(sortKeys is null ? pair.Key[prefix.Length..] : KeyIn(pair.Value));

    public TValue DecodeValue(ReadOnlySpan<byte> stored) =>
        values.Decode(sortKeys is null ? stored : stored[(sizeof(int) + KeyIn(stored).Length)..]);

    private ReadOnlySpan<byte> EncodeWithKey(TKey key, TValue value, EncodeBuffer buffer)
    {
        byte[] head = [.. stackalloc byte[sizeof(int)], .. keys.Encode(key, buffer)];
        BinaryPrimitives.WriteInt32BigEndian(head, head.Length - sizeof(int));
        return values.Encode(value, buffer, head);
    }

    private ReadOnlySpan<byte> KeyIn(ReadOnlySpan<byte> stored) =>
        BinaryPrimitives.TryReadUInt32BigEndian(stored, out uint length) && length <= stored.Length - sizeof(int)
            ? stored.Slice(sizeof(int), (int)length)
            : throw keys.Unreadable(new InvalidDataException("its value is too short to hold it"));
}
