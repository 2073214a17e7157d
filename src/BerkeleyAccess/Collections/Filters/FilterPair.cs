using System.Buffers;
using BerkeleyAccess.Collections.Codecs;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Collections.Filters;

internal sealed class FilterPair(IDbFilter first, IDbFilter next) : IDbFilter, IBuiltIn
{
    public bool IsThreadSafe => IBuiltIn.IsSafe(first) && IBuiltIn.IsSafe(next);

    public string EncodingName => $"{CodecNames.Of(first)} | {CodecNames.Of(next)}";

    public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output)
    {
        using ArrayPoolBufferWriter<byte> between = new();
        first.Store(plain, between);
        next.Store(between.WrittenSpan, output);
    }

    public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output)
    {
        using ArrayPoolBufferWriter<byte> between = new();
        next.Fetch(stored, between);
        first.Fetch(between.WrittenSpan, output);
    }
}
