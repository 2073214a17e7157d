using System.Globalization;
using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>
/// A word is a run of letters, digits and marks in any script, or a single Chinese character or kana. Its normal form is
/// NFKC in lower case; accents stay.
/// </summary>
public sealed class UnicodeAnalyzer : IAnalyzer
{
    private const int MaxCachedWords = 1 << 17;
    private const int MaxCachedLength = 64;

    // Most words recur, and a cached one needs no allocation.
    private readonly Dictionary<string, Word> _cache = [];

    /// <summary>
    /// <c>unicode-1</c>, or <c>unicode-1-unnormalized</c> in a program built with invariant globalization, where .NET cannot
    /// normalize and so finds other words.
    /// </summary>
    public string Name { get; } = "\uFB01".Normalize(NormalizationForm.FormKC) == "fi" ? "unicode-1" : "unicode-1-unnormalized";

    /// <inheritdoc/>
    public IReadOnlyList<Word> Analyze(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        List<Word> words = new(Math.Min(text.Length / 6, 1 << 16));
        lock (_cache)
        {
            var cached = _cache.GetAlternateLookup<ReadOnlySpan<char>>();
            for (int start = 0; start < text.Length;)
            {
                ReadOnlySpan<char> written = text.AsSpan(start, LengthOfWord(text.AsSpan(start)));
                if (!written.IsEmpty)
                {
                    words.Add(cached.TryGetValue(written, out Word word) ? word : NormalizeAndCache(written.ToString()));
                }

                start += Math.Max(written.Length, 1);
            }
        }

        return words;
    }

    private static int LengthOfWord(ReadOnlySpan<char> text)
    {
        int length = 0;
        while (length < text.Length && char.IsAsciiLetterOrDigit(text[length]))
        {
            length++;
        }

        return length < text.Length && !char.IsAscii(text[length]) ? ExtendBeyondAscii(text, length) : length;
    }

    private static int ExtendBeyondAscii(ReadOnlySpan<char> text, int length)
    {
        bool isComplete = false;
        foreach (Rune rune in text[length..].EnumerateRunes())
        {
            UnicodeCategory category = Rune.GetUnicodeCategory(rune);
            bool isMark = category is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark
                || rune.Value is 0xFF9E or 0xFF9F;
            bool belongs = isMark
                ? length > 0
                : !isComplete && (Rune.IsLetter(rune) || Rune.IsNumber(rune)) && (length == 0 || !StandsAlone(rune));
            if (!belongs)
            {
                break;
            }

            isComplete |= StandsAlone(rune);
            length += rune.Utf16SequenceLength;
        }

        return length;
    }

    /// <summary>Each kana or Han character is a word. They are written without spaces, so no break can be found.</summary>
    private static bool StandsAlone(Rune rune) => rune.Value
        is (>= 0x3040 and <= 0x30FF) or (>= 0x3400 and <= 0x9FFF) or (>= 0xF900 and <= 0xFAFF)
        or (>= 0xFF66 and <= 0xFF9D) or (>= 0x20000 and <= 0x3FFFF);

    private Word NormalizeAndCache(string written)
    {
        // Going through upper case joins letters that have two lower-case forms, such as the Greek sigma.
        Word word = new(written.Normalize(NormalizationForm.FormKC).ToUpperInvariant().ToLowerInvariant(), written);
        if (_cache.Count == MaxCachedWords)
        {
            _cache.Clear();
        }

        if (written.Length <= MaxCachedLength)
        {
            _cache.Add(written, word);
        }

        return word;
    }
}
