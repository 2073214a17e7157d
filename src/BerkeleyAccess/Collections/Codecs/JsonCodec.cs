using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs;

internal sealed class JsonCodec<T>(JsonTypeInfo<T> type) : IDbCodec<T>, IBuiltIn
{
    // Utf8JsonWriter allows deeper nesting than the reader does, so it could store a value that cannot be read.
    private const int ReadersDefaultDepth = 64;

    private readonly JsonWriterOptions _options = new()
    {
        Encoder = new ExactJsonEncoder(),
        MaxDepth = type.Options.MaxDepth == 0 ? ReadersDefaultDepth : type.Options.MaxDepth,
    };

    // What the options add may belong to this collection alone, and so may never have been shared by threads.
    public bool IsThreadSafe => type.Options is { Converters.Count: 0, ReferenceHandler: null };

    public bool IsSelfContained => false;

    public void Encode(T value, IBufferWriter<byte> output)
    {
        using Utf8JsonWriter writer = new(output, _options);
        try
        {
            JsonSerializer.Serialize(writer, value, type);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new ArgumentException(error.Message, error);
        }
    }

    public T Decode(ReadOnlySpan<byte> bytes)
    {
        try
        {
            return JsonSerializer.Deserialize(bytes, type)!;
        }
        catch (JsonException error)
        {
            throw new InvalidDataException(error.Message, error);
        }
    }
}
