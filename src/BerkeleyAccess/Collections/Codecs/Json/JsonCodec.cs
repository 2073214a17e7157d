using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>JSON that is read back before it is stored, because the serializer drops what it cannot handle in silence.</summary>
internal sealed class JsonCodec<T>(JsonTypeInfo<T> type, Scrutiny scrutiny = Scrutiny.Data) : IDbCodec<T>, IBuiltIn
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

    // Under another naming policy, every property would be read as missing.
    public string EncodingName => type.Options.PropertyNamingPolicy is { } policy
        ? $"json {Shape} with names like {policy.ConvertName("FirstName")}"
        : $"json {Shape}";

    // A list and an array have the same JSON, and so do all kinds of dictionary.
    private string Shape => type.Kind switch
    {
        JsonTypeInfoKind.Enumerable => $"[{CodecNames.Spell(type.ElementType!)}]",
        JsonTypeInfoKind.Dictionary => $"{{{CodecNames.Spell(type.KeyType!)}: {CodecNames.Spell(type.ElementType!)}}}",
        _ => CodecNames.Spell(typeof(T)),
    };

    public void Encode(T value, IBufferWriter<byte> output) => Encode(value, output, scrutiny);

    /// <summary>
    /// Encodes a key that is only looked for. Files may hold keys that do not come back whole, and these can still be found,
    /// provided that their JSON tells them apart.
    /// </summary>
    public void EncodeSought(T key, IBufferWriter<byte> output) => Encode(key, output, Scrutiny.Unwritten);

    /// <exception cref="ArgumentException">It would not read a member that a store's default codec writes.</exception>
    public JsonCodec<T> ForStore() => scrutiny == Scrutiny.Everything ? this
        : StoreContract.FindUnread(type) is { } loss ? throw loss.In(typeof(T))
        : new(type, Scrutiny.Everything);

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

    private void Encode(T value, IBufferWriter<byte> output, Scrutiny level)
    {
        using ArrayPoolBufferWriter<byte> json = new();
        Serialize(value, json);
        if (!PlainData.Of(type).Includes(value) && FindLoss(value, json.WrittenSpan, level) is { } loss)
        {
            throw loss.In(typeof(T));
        }

        output.Write(json.WrittenSpan);
    }

    private void Serialize(T value, IBufferWriter<byte> output)
    {
        using Utf8JsonWriter writer = new(output, _options);
        try
        {
            JsonSerializer.Serialize(writer, value, type);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or NotSupportedException)
        {
            Loss? loss = error is InvalidOperationException && type.Kind == JsonTypeInfoKind.Object
                ? ThrowingMember.Find(value, type)
                : null;
            throw new ArgumentException(loss?.In(typeof(T)).Message ?? error.Message, error);
        }
    }

    private Loss? FindLoss(T value, ReadOnlySpan<byte> json, Scrutiny level)
    {
        try
        {
            T? copy = JsonSerializer.Deserialize(json, type);
            return new RoundTrip(type.Options, level).Compare(value, copy, type);
        }
        catch (Exception error) when (error is not (DatabaseException or OutOfMemoryException))
        {
            return level == Scrutiny.Unwritten ? null : throw new ArgumentException(
                $"its JSON cannot be read back: {error.Message} Give that type a parameterless constructor, a [JsonConstructor] "
                + "or a [JsonConverter], or mark the member [JsonIgnore].", error);
        }
    }
}
