using System.Buffers;
using System.Text;

namespace BerkeleyAccess.Collections.Stores;

/// <summary>An order of strings, as bytes that sort in it. Those bytes are in users' files, so never change them.</summary>
/// <remarks>
/// A store's btree is always in byte order, so that every tool can check, copy and load it. That rules out a caller's comparer.
/// It also rules out a culture's, whose sort keys change with the system's Unicode library.
/// </remarks>
internal sealed class Collation(string name, Action<string, IBufferWriter<byte>> writeSortKey) : IDbCodec<string>, IBuiltIn
{
    /// <summary>The name of the order that a key codec's own bytes have.</summary>
    public const string OfBytes = "natural";

    private const int LongestRune = 4;

    public static Collation Ordinal { get; } = new("Ordinal", (text, output) => Encoding.BigEndianUnicode.GetBytes(text, output));

    public static Collation IgnoreCase { get; } = new("OrdinalIgnoreCase", WriteCapitals);

    public string Name => name;

    /// <exception cref="ArgumentException">There is none for this comparer.</exception>
    public static Collation For(object comparer) =>
        StringComparer.IsWellKnownOrdinalComparer(comparer as IEqualityComparer<string?>, out bool ignoresCase)
            ? ignoresCase ? IgnoreCase : Ordinal
            : throw new ArgumentException(
                "A store keeps each order as bytes, and has those of StringComparer.Ordinal and OrdinalIgnoreCase. For another "
                + "order, pass a key codec whose bytes sort in it, or give DbDictionary.Open the comparer and a file of its own.",
                nameof(comparer));

    public void Encode(string value, IBufferWriter<byte> output)
    {
        ArgumentNullException.ThrowIfNull(value);
        for (int at = 0; at < value.Length; at += char.IsSurrogate(value[at]) ? 2 : 1)
        {
            if (!Rune.TryGetRuneAt(value, at, out _))
            {
                throw new ArgumentException($"the lone surrogate at index {at} has no place in the order");
            }
        }

        writeSortKey(value, output);
    }

    public string Decode(ReadOnlySpan<byte> bytes) => throw new NotSupportedException("A sort key does not tell its key.");

    private static void WriteCapitals(string text, IBufferWriter<byte> output)
    {
        foreach (Rune letter in text.EnumerateRunes())
        {
            output.Advance(Capitals.Of(letter).EncodeToUtf8(output.GetSpan(LongestRune)));
        }
    }
}
