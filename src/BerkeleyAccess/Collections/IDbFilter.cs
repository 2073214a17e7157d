using System.Buffers;
using BerkeleyAccess.Collections.Codecs;

namespace BerkeleyAccess;

/// <summary>Changes bytes on their way to the file, and changes them back: compression or encryption, for example.</summary>
/// <remarks>
/// A filter on keys must always give the same output for the same input. A collection calls your filter on one thread at a time.
/// </remarks>
public interface IDbFilter
{
    /// <summary>
    /// The name that a store records for this filter, to refuse an open with another. By default it is the name of its class.
    /// </summary>
    string EncodingName => CodecNames.Spell(GetType());

    /// <summary>Writes what the file is to hold in place of <paramref name="plain"/>.</summary>
    /// <exception cref="ArgumentException">The bytes could not be fetched again.</exception>
    void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output);

    /// <summary>Undoes <see cref="Store"/>.</summary>
    /// <exception cref="InvalidDataException">This filter did not write these bytes.</exception>
    void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output);
}
