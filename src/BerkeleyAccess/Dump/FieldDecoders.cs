using System.Buffers;
using System.Buffers.Text;
using System.Text.Unicode;

namespace BerkeleyAccess.Dump;

/// <summary>
/// Decodes part of a field's text. The output is never longer than the text. Unless the part is the last, an incomplete escape at
/// its end is left for the next call. Invalid text throws <see cref="FormatException"/>.
/// </summary>
internal delegate (int Used, int Written) FieldDecoder(ReadOnlySpan<byte> text, bool isLast, Span<byte> bytes);

/// <summary>The reverse of <see cref="Escapes"/>.</summary>
internal static class FieldDecoders
{
    private const int LongestEscape = 4;

    public static readonly FieldDecoder Hex = (text, isLast, bytes) =>
    {
        ReadOnlySpan<byte> digits = isLast ? text.TrimEnd(Blanks) : text[..(text.Length & ~1)];
        if (Convert.FromHexString(digits, bytes, out int used, out int written) != OperationStatus.Done)
        {
            throw new FormatException($"expected pairs of hex digits, but found {Escapes.Quote(digits[(used & ~1)..])}");
        }

        return (isLast ? text.Length : used, written);
    };

    public static readonly FieldDecoder Base64Text = (text, isLast, bytes) =>
        Base64.DecodeFromUtf8(text, bytes, out int used, out int written, isLast) != OperationStatus.InvalidData
            ? (used, written)
            : throw new FormatException($"{Escapes.Quote(text[used..])} is not base64");

    // As in db_load, bytes that are not UTF-8 are stored unchanged.
    public static readonly FieldDecoder Print = (text, isLast, bytes) => Unescape(text, isLast, bytes, PrintEscape);

    public static readonly FieldDecoder Tsv = (text, isLast, bytes) => Unescape(RequireUtf8(text), isLast, bytes, TsvEscape);

    public static readonly FieldDecoder Utf8Text = (text, _, bytes) =>
    {
        RequireUtf8(text).CopyTo(bytes);
        return (text.Length, text.Length);
    };

    private delegate (int Value, int Length) EscapeReader(ReadOnlySpan<byte> afterBackslash);

    public static ReadOnlySpan<byte> Blanks => " \t"u8;

    private static ReadOnlySpan<byte> RequireUtf8(ReadOnlySpan<byte> text) => Utf8.IsValid(text)
        ? text
        : throw new FormatException($"{Escapes.Quote(text)} is not UTF-8; {TextInput.EncodingAdvice}");

    private static (int Used, int Written) Unescape(ReadOnlySpan<byte> text, bool isLast, Span<byte> bytes, EscapeReader read)
    {
        int used = 0, written = 0;
        while (true)
        {
            ReadOnlySpan<byte> rest = text[used..];
            int plain = rest.IndexOf((byte)'\\') is >= 0 and int found ? found : rest.Length;
            rest[..plain].CopyTo(bytes[written..]);
            used += plain;
            written += plain;
            if (used == text.Length || (!isLast && text.Length - used < LongestEscape))
            {
                return (used, written);
            }

            (int value, int length) = read(text[(used + 1)..]);
            if (length == 0)
            {
                throw new FormatException(
                    $@"the backslash before {Escapes.Quote(text[(used + 1)..])} starts no escape; write a backslash as \\");
            }

            bytes[written++] = (byte)value;
            used += 1 + length;
        }
    }

    private static (int Value, int Length) PrintEscape(ReadOnlySpan<byte> text) =>
        text.StartsWith((byte)'\\') ? ('\\', 1) : ParseDigits(text, radix: 16, most: 2) is (int value, 2) ? (value, 2) : default;

    // PostgreSQL reads an unknown escape such as \q as q. Refuse it, or a Windows path would silently lose its backslashes.
    private static (int Value, int Length) TsvEscape(ReadOnlySpan<byte> text) => text switch
    {
        [(byte)'N'] => throw new FormatException(@"\N stands for NULL, which a database cannot hold; export an empty string"),
        [(byte)'"', ..] => ('"', 1),
        [(byte)'x', .. var hex] when ParseDigits(hex, radix: 16, most: 2) is (int value, > 0 and int count) => (value, 1 + count),
        [var letter, ..] when @"\tnrbfv"u8.IndexOf(letter) is >= 0 and int index => ("\\\t\n\r\b\f\v"u8[index], 1),
        _ => ParseDigits(text, radix: 8, most: 3) is ( <= byte.MaxValue, _) octal ? octal : default,
    };

    private static (int Value, int Length) ParseDigits(ReadOnlySpan<byte> text, int radix, int most)
    {
        int value = 0, length = 0;
        for (; length < Math.Min(most, text.Length) && char.IsAsciiHexDigit((char)text[length]); length++)
        {
            int digit = text[length] <= '9' ? text[length] - '0' : (text[length] | 0x20) - 'a' + 10;
            if (digit >= radix)
            {
                break;
            }

            value = (value * radix) + digit;
        }

        return (value, length);
    }
}
