using System.Buffers;
using System.Buffers.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace BerkeleyAccess.Dump;

// {"key":"text","value":"text"}      a recno key is a number
// {"key_base64":"/w==","value":""}   for bytes that are not UTF-8

// Does not use Utf8JsonWriter, which always escapes emoji, and by default all but ASCII.
internal sealed class JsonLinesWriter(Stream output) : PairWriter(output)
{
    private bool _isText;

    public override bool DistinguishesText => true;

    public override void BeginRecord(ReadOnlySpan<byte> key, bool isValueText)
    {
        if (Header.Type == DatabaseType.Recno)
        {
            Output.Write("{\"key\":"u8);
            Output.Write(key);
        }
        else
        {
            _isText = Utf8.IsValid(key);
            Output.Write(_isText ? "{\"key\":\""u8 : "{\"key_base64\":\""u8);
            WriteValue(key);
            Output.WriteByte((byte)'"');
        }

        _isText = isValueText;
        Output.Write(_isText ? ",\"value\":\""u8 : ",\"value_base64\":\""u8);
    }

    public override int WritableLength(ReadOnlySpan<byte> bytes) => _isText ? base.WritableLength(bytes) : bytes.Length / 3 * 3;

    public override void WriteValue(ReadOnlySpan<byte> bytes) =>
        Escapes.Write(bytes, Output, _isText ? EscapeStyle.Json : EscapeStyle.Base64);

    public override void EndRecord() => Output.Write("\"}\n"u8);
}

internal sealed class JsonLinesReader(TextInput input) : PairReader(input)
{
    private const string ShapeAdvice = """each line must be one object such as {"key":"k","value":"v"}""";

    private readonly Field _line = new(input);

    /// <summary>Whether a line is one JSON object and nothing more.</summary>
    public static bool IsObject(ReadOnlySpan<byte> line)
    {
        try
        {
            Utf8JsonReader json = new(line);
            return json.Read() && json.TokenType == JsonTokenType.StartObject && json.TrySkip() && !json.Read();
        }
        catch (JsonException)
        {
            return false;
        }
    }

    public override bool Read(Field key, Field value)
    {
        if (!Input.NextNonBlankLine())
        {
            return false;
        }

        _line.Clear();
        Input.ReadRest(FieldDecoders.Utf8Text, _line);
        try
        {
            Parse(_line.Bytes, key, value);
            return true;
        }
        catch (JsonException error)
        {
            throw Input.Error($"the JSON is faulty at byte {error.BytePositionInLine + 1}; {ShapeAdvice}");
        }
        catch (InvalidOperationException)
        {
            throw Input.Error(@"a \u escape is half of a surrogate pair, which UTF-8 cannot hold");
        }
    }

    private void Parse(ReadOnlySpan<byte> line, Field key, Field value)
    {
        Utf8JsonReader json = new(line, new JsonReaderOptions { MaxDepth = int.MaxValue });
        bool hasKey = false, hasValue = false;
        if (json.Read() && json.TokenType == JsonTokenType.StartObject)
        {
            while (json.Read() && json.TokenType == JsonTokenType.PropertyName)
            {
                bool isBase64 = json.ValueTextEquals("key_base64"u8) || json.ValueTextEquals("value_base64"u8);
                bool isKey = json.ValueTextEquals(isBase64 ? "key_base64"u8 : "key"u8);
                ref bool isSeen = ref isKey ? ref hasKey : ref hasValue;
                if (isSeen || !(isKey || isBase64 || json.ValueTextEquals("value"u8)))
                {
                    throw Input.Error($"the member {Escapes.Quote(json.ValueSpan)} would be lost; {ShapeAdvice}");
                }

                isSeen = true;
                json.Read();
                Copy(ref json, line, isBase64, isKey ? key : value);
            }
        }

        if (!hasKey || !hasValue || json.Read())
        {
            throw Input.Error(ShapeAdvice);
        }
    }

    private void Copy(ref Utf8JsonReader json, ReadOnlySpan<byte> line, bool isBase64, Field field)
    {
        if (json.TokenType == JsonTokenType.String)
        {
            Span<byte> room = field.Reserve(json.ValueSpan.Length);
            int length = json.CopyString(room);
            if (isBase64 && Base64.DecodeFromUtf8InPlace(room[..length], out length) != OperationStatus.Done)
            {
                throw Input.Error($"{Escapes.Quote(json.ValueSpan)} is not base64");
            }

            field.Advance(length);
        }
        else if (isBase64 || (field.IsKey && json.TokenType != JsonTokenType.Number))
        {
            throw Input.Error(isBase64 ? "base64 must be given as a string" : "a key must be a string or a number");
        }
        else
        {
            // Any other JSON is stored as it is written.
            int start = (int)json.TokenStartIndex;
            json.Skip();
            field.Append(line[start..(int)json.BytesConsumed]);
        }
    }
}
