using System.Buffers;
using BerkeleyAccess.Collections.Codecs.Json;
using BerkeleyAccess.Collections.Filters;

namespace BerkeleyAccess.Collections;

/// <summary>Encodes keys that are only looked for. A file may hold JSON keys that could not be stored today.</summary>
internal static class SoughtKeys
{
    public static IDbCodec<T> Of<T>(IDbCodec<T> codec) => codec switch
    {
        JsonCodec<T> json => new SoughtJson<T>(json),
        FilteredCodec<T> filtered => filtered.Over(Of(filtered.Inner)),
        _ => codec,
    };

    private sealed class SoughtJson<T>(JsonCodec<T> json) : IDbCodec<T>
    {
        public void Encode(T value, IBufferWriter<byte> output) => json.EncodeSought(value, output);

        public T Decode(ReadOnlySpan<byte> bytes) => json.Decode(bytes);
    }
}
