using System.Buffers;
using System.Text;
using System.Text.Json;
using BerkeleyAccess.Documents.Nodes;

namespace BerkeleyAccess.Documents.Json;

/// <summary>Stages JSON as it is read. Memory holds one token and the path to it, however large the text is.</summary>
internal sealed class JsonStreamImport(Staging staging)
{
    private const int FirstBufferLength = 1 << 16, MaxTokenLength = 1 << 30;

    private readonly Stack<byte[]> _open = [];
    private byte[]? _top;
    private string? _name;

    /// <summary>Returns the cell of the whole value.</summary>
    public byte[] Read(Stream json)
    {
        ArrayBufferWriter<byte> buffer = new(FirstBufferLength);
        ReadOnlySpan<byte> text = SkipByteOrderMark(Refill(buffer, [], json));
        JsonReaderState state = new(new JsonReaderOptions { MaxDepth = Document.MaxDepth });
        while (true)
        {
            bool isLast = buffer.FreeCapacity > 0;
            Utf8JsonReader reader = new(text, isLast, state);
            while (reader.Read())
            {
                StageToken(ref reader);
            }

            if (isLast)
            {
                return _top ?? throw new JsonException("The stream holds no JSON.");
            }

            state = reader.CurrentState;
            text = Refill(buffer, text[(int)reader.BytesConsumed..], json);
        }
    }

    private static ReadOnlySpan<byte> SkipByteOrderMark(ReadOnlySpan<byte> text) => ByteOrderMark.Detect(text) switch
    {
        UTF8Encoding marked => text[marked.Preamble.Length..],
        null when text is not ([0, ..] or [_, 0, ..]) => text,
        _ => throw new JsonException("The JSON is in UTF-16 or UTF-32. Save it as UTF-8, or transcode the stream."),
    };

    /// <summary>Keeps the unread bytes and fills the rest of the buffer, which grows only if they fill it.</summary>
    private static ReadOnlySpan<byte> Refill(ArrayBufferWriter<byte> buffer, ReadOnlySpan<byte> unread, Stream json)
    {
        buffer.ResetWrittenCount();
        buffer.Write(unread);
        Span<byte> room = unread.Length < MaxTokenLength
            ? buffer.GetSpan()
            : throw new JsonException("A string in the JSON is longer than 1 GiB, which is the limit of an import.");
        buffer.Advance(json.ReadAtLeast(room, room.Length, throwOnEndOfStream: false));
        return buffer.WrittenSpan;
    }

    private static string TextOf(ref Utf8JsonReader reader)
    {
        try
        {
            return reader.GetString()!;
        }
        catch (InvalidOperationException error)
        {
            throw new JsonException("A string in the JSON is not UTF-8, or escapes a lone surrogate. Save it as UTF-8.", error);
        }
    }

    private void StageToken(ref Utf8JsonReader reader)
    {
        switch (reader.TokenType)
        {
            case JsonTokenType.PropertyName:
                _name = TextOf(ref reader);
                break;
            case JsonTokenType.StartObject:
                _open.Push(Add(new CopiedNode(DocumentKind.Map)));
                break;
            case JsonTokenType.StartArray:
                _open.Push(Add(new CopiedNode(DocumentKind.List)));
                break;
            case JsonTokenType.EndObject or JsonTokenType.EndArray:
                _open.Pop();
                break;
            case JsonTokenType.String:
                Add(TextOf(ref reader));
                break;
            case JsonTokenType.Number:
                Add(new ScalarNode(DocumentKind.Number, reader.ValueSpan.ToArray()));
                break;
            case JsonTokenType.True or JsonTokenType.False:
                Add(reader.GetBoolean());
                break;
            default:
                Add(DocumentNode.Null);
                break;
        }
    }

    private byte[] Add(DocumentNode value)
    {
        Child child = new(_name, value);
        _name = null;
        return _open.TryPeek(out byte[]? parent) ? staging.AddTo(parent, child) : _top = staging.Add(value);
    }
}
