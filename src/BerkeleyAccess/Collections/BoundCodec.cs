using System.Buffers;

namespace BerkeleyAccess.Collections;

/// <summary>A codec bound to one collection. It owns the encoding buffer, and its errors name the file.</summary>
internal sealed class BoundCodec<T>(IDbCodec<T> codec, string file, string keyOrValue)
{
    private const int LargestKeptBuffer = 1 << 20;

    private ArrayBufferWriter<byte> _buffer = new();

    public IDbCodec<T> Codec => codec;

    /// <summary>Compares decoded items, since an encrypting filter gives equal items different bytes.</summary>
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
            string message = $"{file}: the {keyOrValue} cannot be stored exactly: {error.Message.TrimEnd('.')}.";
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
            string message = $"{file}: a {keyOrValue} cannot be read as {typeof(T).Name}: {error.Message.TrimEnd('.')}. "
                + "Open the file with the codec and filters that wrote it, or as byte[].";
            throw new DatabaseException(DbError.WrongFormat, message, error);
        }
    }
}
