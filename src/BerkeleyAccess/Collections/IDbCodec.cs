using System.Buffers;
using BerkeleyAccess.Collections.Codecs;

namespace BerkeleyAccess;

/// <summary>Turns values of a type into bytes and back. <see cref="DbCodec"/> has the built-in ones.</summary>
/// <remarks>
/// A codec for keys must give equal keys the same bytes. A btree orders keys by those bytes. A collection calls your codec on one
/// thread at a time.
/// </remarks>
/// <typeparam name="T">The type of the values.</typeparam>
public interface IDbCodec<T>
{
    /// <summary>
    /// The name that a store records for this encoding, to refuse an open with another. By default it is the name of the codec's
    /// class. Override it to keep the name when the class is renamed, or to change it when the bytes change their meaning.
    /// </summary>
    string EncodingName => CodecNames.Spell(GetType());

    /// <summary>Writes a value's bytes.</summary>
    /// <exception cref="ArgumentException">The value cannot be stored exactly.</exception>
    void Encode(T value, IBufferWriter<byte> output);

    /// <summary>Reads a value. The bytes are valid only during the call.</summary>
    /// <exception cref="InvalidDataException">The bytes are not a value of this type.</exception>
    T Decode(ReadOnlySpan<byte> bytes);
}
