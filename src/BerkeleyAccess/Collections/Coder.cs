using System.Buffers;

namespace BerkeleyAccess.Collections;

/// <summary>A codec at work for one collection: it has a buffer to encode into, and its errors name the file.</summary>
/// <param name="codec">The codec.</param>
/// <param name="file">What messages call the file.</param>
/// <param name="role">What messages call an item: "key" or "value".</param>
internal sealed class Coder<T>(IDbCodec<T> codec, string file, string role)
{
    private const int LargestKeptBuffer = 1 << 20;

    private ArrayBufferWriter<byte> _buffer = new();

    public IDbCodec<T> Codec => codec;

    /// <summary>
    /// Equality of decoded items. Their bytes will not do: an encrypting filter never gives the same ones twice.
    /// </summary>
    public static bool AreEqual(T left, T right) => left is byte[] leftBytes && right is byte[] rightBytes
        ? leftBytes.AsSpan().SequenceEqual(rightBytes)
        : EqualityComparer<T>.Default.Equals(left, right);

    /// <summary>An item's bytes, valid until the next item is encoded.</summary>
    public ReadOnlySpan<byte> Encode(T item)
    {
        if (_buffer.Capacity > LargestKeptBuffer)
        {
            _buffer = new();
        }

        _buffer.ResetWrittenCount();
        try
        {
            codec.Encode(item, _buffer);
        }
        catch (ArgumentException error) when (error is not ArgumentNullException)
        {
            string message = $"{file}: the {role} cannot be stored exactly: {error.Message.TrimEnd('.')}.";
            throw new DatabaseException(DbError.InvalidArgument, message, error);
        }

        return _buffer.WrittenSpan;
    }

    public T Decode(ReadOnlySpan<byte> bytes)
    {
        try
        {
            return codec.Decode(bytes);
        }
        catch (InvalidDataException error)
        {
            string message = $"{file}: a {role} cannot be read as {typeof(T).Name}: {error.Message.TrimEnd('.')}. "
                + "Open the file with the codec and filters that wrote it, or as byte[].";
            throw new DatabaseException(DbError.WrongFormat, message, error);
        }
    }
}
