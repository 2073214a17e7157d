using System.Globalization;
using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>Finds the words of a text for the built-in analyzers, which differ only in their normal forms.</summary>
internal sealed class WordCutter(Func<string, string> normalize)
{
    private const int MaxCachedWords = 1 << 17;
    private const int MaxCachedLength = 64;

    // Most words recur, and a cached one needs no allocation. Null while a thread has it: others then start an empty one.
    private Dictionary<string, Word>? _sharedCache = [];

    public List<Word> Cut(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        List<Word> words = new(Math.Min(text.Length / 6, 1 << 16));
        Dictionary<string, Word>? taken = Interlocked.Exchange(ref _sharedCache, null);
        try
        {
            var cached = (taken ?? []).GetAlternateLookup<ReadOnlySpan<char>>();
            for (int start = 0; start < text.Length;)
            {
                ReadOnlySpan<char> written = text.AsSpan(start, LengthOfWord(text.AsSpan(start)));
                if (!written.IsEmpty)
                {
                    words.Add(cached.TryGetValue(written, out Word word)
                        ? word
                        : NormalizeAndCache(written.ToString(), cached.Dictionary));
                }

                start += Math.Max(written.Length, 1);
            }
        }
        finally
        {
            Interlocked.CompareExchange(ref _sharedCache, taken, null);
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
            bool standsAlone = UnspacedScripts.StandsAlone(rune);
            bool belongs = isMark
                ? length > 0
                : !isComplete && (Rune.IsLetter(rune) || Rune.IsNumber(rune)) && (length == 0 || !standsAlone);
            if (!belongs)
            {
                break;
            }

            isComplete |= standsAlone;
            length += rune.Utf16SequenceLength;
        }

        return length;
    }

    private Word NormalizeAndCache(string written, Dictionary<string, Word> cache)
    {
        Word word = new(normalize(written), written);
        if (cache.Count == MaxCachedWords)
        {
            cache.Clear();
        }

        if (written.Length <= MaxCachedLength)
        {
            cache.Add(written, word);
        }

        return word;
    }
}
