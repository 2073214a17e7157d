using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Escapes JSON strings, but refuses a lone surrogate, which the framework would replace with U+FFFD.</summary>
internal sealed unsafe class ExactJsonEncoder : JavaScriptEncoder
{
    private static readonly JavaScriptEncoder Inner = UnsafeRelaxedJsonEscaping;

    public override int MaxOutputCharactersPerInputCharacter => Inner.MaxOutputCharactersPerInputCharacter;

    public override bool WillEncode(int unicodeScalar) => Inner.WillEncode(unicodeScalar);

    public override bool TryEncodeUnicodeScalar(
        int unicodeScalar, char* buffer, int bufferLength, out int numberOfCharactersWritten) =>
        Inner.TryEncodeUnicodeScalar(unicodeScalar, buffer, bufferLength, out numberOfCharactersWritten);

    // Utf8JsonWriter calls this once for every string and property name.
    public override int FindFirstCharacterToEncode(char* text, int textLength)
    {
        ReadOnlySpan<char> rest = new(text, textLength);
        while (rest.IndexOfAnyInRange('\uD800', '\uDFFF') is >= 0 and int surrogate)
        {
            if (Rune.DecodeFromUtf16(rest[surrogate..], out _, out int length) != OperationStatus.Done)
            {
                throw new ArgumentException("one of its strings has a lone surrogate, which has no UTF-8 form");
            }

            rest = rest[(surrogate + length)..];
        }

        return Inner.FindFirstCharacterToEncode(text, textLength);
    }
}
