using System.Text;

namespace BerkeleyAccess;

/// <summary>Tells a text's encoding from its first bytes. The Documents package compiles this file too.</summary>
internal static class ByteOrderMark
{
    // UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    private static readonly Encoding[] Encodings =
    [
        new UTF32Encoding(bigEndian: false, byteOrderMark: true, throwOnInvalidCharacters: true),
        new UTF32Encoding(bigEndian: true, byteOrderMark: true, throwOnInvalidCharacters: true),
        new UnicodeEncoding(bigEndian: false, byteOrderMark: true, throwOnInvalidBytes: true),
        new UnicodeEncoding(bigEndian: true, byteOrderMark: true, throwOnInvalidBytes: true),
        new UTF8Encoding(encoderShouldEmitUTF8Identifier: true, throwOnInvalidBytes: true),
    ];

    /// <summary>The encoding whose mark the bytes start with, or null. That encoding throws on invalid text.</summary>
    public static Encoding? Detect(ReadOnlySpan<byte> bytes)
    {
        foreach (Encoding encoding in Encodings)
        {
            if (bytes.StartsWith(encoding.Preamble))
            {
                return encoding;
            }
        }

        return null;
    }
}
