using System.Buffers;

namespace BerkeleyAccess.Collections;

/// <summary>A codec bound to one collection. It takes the callback lock if it must, and its errors name the file.</summary>
internal sealed class BoundCodec<T>(IDbCodec<T> codec, string file, string keyOrValue, CallbackLock? callbacks)
{
    public IDbCodec<T> Codec => codec;

    /// <inheritdoc cref="SoughtKeys"/>
    public BoundCodec<T> ForLookUps() => new(SoughtKeys.Of(codec), file, keyOrValue, callbacks);

    /// <summary>Compares decoded items, since an encrypting filter gives equal items different bytes.</summary>
    public static bool AreEqual(T left, T right) => left is byte[] leftBytes && right is byte[] rightBytes
        ? leftBytes.AsSpan().SequenceEqual(rightBytes)
        : EqualityComparer<T>.Default.Equals(left, right);

    /// <summary>Some first bytes and then an item's, valid until the buffer is used again.</summary>
    public ReadOnlySpan<byte> Encode(T item, EncodeBuffer buffer, scoped ReadOnlySpan<byte> head = default)
    {
        ArrayBufferWriter<byte> output = buffer.Start();
        if (!head.IsEmpty)
        {
            output.Write(head);
        }

        try
        {
            if (callbacks is null)
            {
                codec.Encode(item, output);
            }
            else
            {
                EncodeLocked(item, output);
            }
        }
        catch (ArgumentException error) when (error is not ArgumentNullException)
        {
            string message = $"{file}: the {keyOrValue} cannot be stored exactly: {error.Message.TrimEnd('.')}.";
            throw new DatabaseException(DbError.InvalidArgument, message, error);
        }

        return output.WrittenSpan;
    }

    public T Decode(ReadOnlySpan<byte> bytes)
    {
        try
        {
            return callbacks is null ? codec.Decode(bytes) : DecodeLocked(bytes);
        }
        catch (InvalidDataException error)
        {
            throw Unreadable(error);
        }
    }

    public DatabaseException Unreadable(InvalidDataException error)
    {
        string message = $"{file}: a {keyOrValue} cannot be read as {typeof(T).Name}: {error.Message.TrimEnd('.')}. "
            + "Open the file with the codec and filters that wrote it, or as byte[].";
        return new DatabaseException(DbError.WrongFormat, message, error);
    }

    private void EncodeLocked(T item, ArrayBufferWriter<byte> output)
    {
        using CallbackLock.Scope scope = callbacks!.Enter();
        codec.Encode(item, output);
    }

    private T DecodeLocked(ReadOnlySpan<byte> bytes)
    {
        using CallbackLock.Scope scope = callbacks!.Enter();
        return codec.Decode(bytes);
    }
}
