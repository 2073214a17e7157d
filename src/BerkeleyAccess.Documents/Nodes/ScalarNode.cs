using System.Buffers;
using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>A value that is not a map or a list. It is immutable, and belongs to no file.</summary>
internal sealed class ScalarNode(DocumentKind kind, byte[] payload) : DocumentNode(kind)
{
    public static ScalarNode True { get; } = new(DocumentKind.Boolean, [.. "true"u8]);

    public static ScalarNode False { get; } = new(DocumentKind.Boolean, [.. "false"u8]);

    /// <summary>JSON text for a boolean or a number, UTF-8 for a string, and otherwise the bytes themselves.</summary>
    public ReadOnlySpan<byte> Payload => payload;

    /// <summary>Whether the payload, as read from a file, is one that this kind can have.</summary>
    public bool IsWellFormed => Kind switch
    {
        DocumentKind.Boolean => Equals(True) || Equals(False),
        DocumentKind.Number => IsJsonNumber(payload),
        DocumentKind.Text => Utf8.IsValid(payload),
        _ => true,
    };

    public static ScalarNode OfText(string text) => new(DocumentKind.Text, Encode(text));

    public static ScalarNode OfNumber<T>(T number)
        where T : INumberBase<T> => T.IsFinite(number)
        ? new(DocumentKind.Number, Encoding.ASCII.GetBytes(number.ToString(null, CultureInfo.InvariantCulture)))
        : throw new ArgumentException($"A document cannot hold {number}, because JSON cannot.");

    /// <exception cref="ArgumentException">The text has a lone surrogate.</exception>
    public static byte[] Encode(string text)
    {
        byte[] bytes = new byte[Encoding.UTF8.GetByteCount(text)];
        return Utf8.FromUtf16(text, bytes, out int read, out _, replaceInvalidSequences: false) == OperationStatus.Done
            ? bytes
            : throw new ArgumentException($"The lone surrogate at index {read} of a string has no UTF-8 form.");
    }

    public T ToNumber<T>()
        where T : INumberBase<T> =>
        T.TryParse(payload, NumberStyles.Float, CultureInfo.InvariantCulture, out T? number) && T.IsFinite(number)
            ? number
            : throw new OverflowException($"The number {this} does not fit in {typeof(T).Name}. ToString gives it exactly.");

    public override bool Equals(object? obj) =>
        obj is ScalarNode other && other.Kind == Kind && other.Payload.SequenceEqual(payload);

    public override int GetHashCode()
    {
        HashCode hash = default;
        hash.AddBytes(payload);
        return hash.ToHashCode();
    }

    public override string ToString() => Kind switch
    {
        DocumentKind.Null => "null",
        DocumentKind.Bytes => Convert.ToBase64String(payload),
        _ => Encoding.UTF8.GetString(payload),
    };

    private static bool IsJsonNumber(ReadOnlySpan<byte> text)
    {
        try
        {
            Utf8JsonReader reader = new(text);
            return reader.Read() && reader.TokenType == JsonTokenType.Number && reader.ValueSpan.Length == text.Length;
        }
        catch (JsonException)
        {
            return false;
        }
    }
}
