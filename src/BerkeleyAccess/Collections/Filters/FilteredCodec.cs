using System.Buffers;
using BerkeleyAccess.Collections.Codecs;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Collections.Filters;

internal sealed class FilteredCodec<T>(IDbCodec<T> codec, IDbFilter filter) : IDbCodec<T>, IBuiltIn
{
    public bool IsThreadSafe => IBuiltIn.IsSafe(codec) && IBuiltIn.IsSafe(filter);

    public bool IsSelfContained => IsThreadSafe && IBuiltIn.RunsOnlyOurCode(codec);

    public string EncodingName => $"{CodecNames.Of(codec)} | {CodecNames.Of(filter)}";

    public IDbCodec<T> Inner => codec;

    public FilteredCodec<T> Over(IDbCodec<T> other) => new(other, filter);

    public void Encode(T value, IBufferWriter<byte> output)
    {
        using ArrayPoolBufferWriter<byte> plain = new();
        codec.Encode(value, plain);
        filter.Store(plain.WrittenSpan, output);
    }

    public T Decode(ReadOnlySpan<byte> bytes)
    {
        using ArrayPoolBufferWriter<byte> plain = new();
        filter.Fetch(bytes, plain);
        return codec.Decode(plain.WrittenSpan);
    }
}
