using System.Buffers;
using System.Buffers.Text;
using System.Text;

namespace BerkeleyAccess.Dump;

internal enum EscapeStyle
{
    Hex,

    Base64,

    /// <summary><c>\\</c> and <c>\ff</c>, for all but printable ASCII.</summary>
    Print,

    /// <summary>The same escapes, but printable text in any script is not escaped.</summary>
    Text,

    /// <summary><c>\\</c>, <c>\t</c>, <c>\n</c>, <c>\r</c> and <c>\xff</c>.</summary>
    Tsv,

    /// <summary>The inside of a JSON string. The bytes must be UTF-8.</summary>
    Json,
}

/// <summary>Turns bytes into text that fits on one line.</summary>
internal static class Escapes
{
    private const int ZeroWidthNoBreakSpace = 0xFEFF;

    private static readonly SearchValues<byte> Plain = PrintableExcept((byte)'\\');
    private static readonly SearchValues<byte> PlainInJson = PrintableExcept((byte)'\\', (byte)'"');

    public static void Write(ReadOnlySpan<byte> bytes, Stream output, EscapeStyle style)
    {
        if (style is EscapeStyle.Hex or EscapeStyle.Base64)
        {
            WriteDigits(bytes, output, style == EscapeStyle.Hex);
            return;
        }

        if (style == EscapeStyle.Tsv && bytes.StartsWith(@"\x"u8))
        {
            // Written as "\\x", the field would look like bytea.
            output.Write(@"\x5c"u8);
            bytes = bytes[1..];
        }
        else if (style == EscapeStyle.Tsv && LooksQuoted(bytes))
        {
            output.WriteByte((byte)'\\');
        }

        while (true)
        {
            int readable = UnescapedLength(bytes, style);
            output.Write(bytes[..readable]);
            bytes = bytes[readable..];
            if (bytes.IsEmpty)
            {
                return;
            }

            bytes = bytes[EscapeFirst(bytes, output, style)..];
        }
    }

    /// <summary>Whether a field of TSV could be one that a spreadsheet has put in quotes.</summary>
    public static bool LooksQuoted(ReadOnlySpan<byte> field) => field is [(byte)'"', .., (byte)'"'];

    /// <summary>The start of some input, in quotes, fit for an error message.</summary>
    public static string Quote(ReadOnlySpan<byte> bytes)
    {
        const int Longest = 40;
        using MemoryStream text = new();
        Write(bytes[..Math.Min(bytes.Length, Longest)], text, EscapeStyle.Tsv);
        return $"'{Encoding.UTF8.GetString(text.ToArray())}{(bytes.Length > Longest ? "..." : "")}'";
    }

    /// <summary>The length of the bytes without an incomplete UTF-8 character at their end.</summary>
    public static int WholeCharacterLength(ReadOnlySpan<byte> bytes) =>
        bytes.Length - (Rune.DecodeLastFromUtf8(bytes, out _, out int length) == OperationStatus.NeedMoreData ? length : 0);

    private static void WriteDigits(ReadOnlySpan<byte> bytes, Stream output, bool isHex)
    {
        const int Step = 3 * 64;
        Span<byte> text = stackalloc byte[2 * Step];
        while (!bytes.IsEmpty)
        {
            ReadOnlySpan<byte> some = bytes[..Math.Min(bytes.Length, Step)];
            _ = isHex
                ? Convert.TryToHexStringLower(some, text, out int written)
                : Base64.EncodeToUtf8(some, text, out _, out written) == OperationStatus.Done;
            output.Write(text[..written]);
            bytes = bytes[some.Length..];
        }
    }

    private static int UnescapedLength(ReadOnlySpan<byte> bytes, EscapeStyle style)
    {
        SearchValues<byte> plain = style == EscapeStyle.Json ? PlainInJson : Plain;
        int length = 0;
        while (bytes[length..].IndexOfAnyExcept(plain) is >= 0 and int run)
        {
            length += run;

            // U+FEFF is escaped because, at the start of a file, a reader would drop it as a byte-order mark.
            if (style == EscapeStyle.Print
                || bytes[length] < 0x80
                || Rune.DecodeFromUtf8(bytes[length..], out Rune rune, out int size) != OperationStatus.Done
                || Rune.IsControl(rune)
                || rune.Value == ZeroWidthNoBreakSpace)
            {
                return length;
            }

            length += size;
        }

        return bytes.Length;
    }

    private static int EscapeFirst(ReadOnlySpan<byte> bytes, Stream output, EscapeStyle style)
    {
        bool hasLetters = style is EscapeStyle.Tsv or EscapeStyle.Json;
        char letter = (char)bytes[0] switch
        {
            '\\' => '\\',
            '"' => '"',
            '\t' when hasLetters => 't',
            '\n' when hasLetters => 'n',
            '\r' when hasLetters => 'r',
            _ => '\0',
        };
        int size = 1;
        if (letter != '\0')
        {
            output.Write([(byte)'\\', (byte)letter]);
        }
        else if (style == EscapeStyle.Json)
        {
            Rune.DecodeFromUtf8(bytes, out Rune rune, out size);
            int unit = rune.Value;
            output.Write([(byte)'\\', (byte)'u', Digit(unit >> 12), Digit(unit >> 8), Digit(unit >> 4), Digit(unit)]);
        }
        else
        {
            output.Write(style == EscapeStyle.Tsv ? @"\x"u8 : @"\"u8);
            output.Write([Digit(bytes[0] >> 4), Digit(bytes[0])]);
        }

        return size;
    }

    private static byte Digit(int value) => "0123456789abcdef"u8[value & 15];

    private static SearchValues<byte> PrintableExcept(params byte[] special) =>
        SearchValues.Create([.. Enumerable.Range(' ', '~' - ' ' + 1).Select(c => (byte)c).Except(special)]);
}
