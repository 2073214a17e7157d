using System.Globalization;
using System.Text;

namespace BerkeleyAccess.Collections;

/// <summary>What it means for a key to start with a prefix, in a dictionary that has a comparer.</summary>
internal static class PrefixMatch
{
    /// <param name="prefix">The prefix.</param>
    /// <param name="comparer">The dictionary's comparer, if it was given as one of keys.</param>
    /// <param name="areSame">Whether the dictionary takes two keys for one; null if only equal ones are.</param>
    public static Func<string, bool> Of(string prefix, IComparer<string>? comparer, Func<string, string, bool>? areSame)
    {
        IEqualityComparer<string?>? known = comparer as IEqualityComparer<string?>;
        if (StringComparer.IsWellKnownOrdinalComparer(known, out bool ignoresCase) || areSame is null)
        {
            return key => key.StartsWith(prefix, ignoresCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal);
        }

        Func<string, bool> hasEqualStart =
            StringComparer.IsWellKnownCultureAwareComparer(known, out CompareInfo? culture, out CompareOptions options)
            && !options.HasFlag(CompareOptions.StringSort) && !options.HasFlag(CompareOptions.NumericOrdering)
                ? key => culture.IsPrefix(key, prefix, options)
                : key => HasStart(key.Length, length => areSame(key[..length], prefix));
        return key => key.StartsWith(prefix, StringComparison.Ordinal) || hasEqualStart(key);
    }

    /// <inheritdoc cref="Of(string, IComparer{string}, Func{string, string, bool})"/>
    public static Func<byte[], bool> Of(byte[] prefix, Func<byte[], byte[], bool>? areSame) => key =>
        key.AsSpan().StartsWith(prefix)
        || (areSame is not null && HasStart(key.Length, length => areSame(key[..length], prefix)));

    /// <summary>
    /// In an ordinal order the keys with a prefix are adjacent. Gives a string that comes after them all, or null if the order is
    /// another or there is none.
    /// </summary>
    public static string? EndOf(string prefix, IComparer<string>? comparer)
    {
        if (!StringComparer.IsWellKnownOrdinalComparer(comparer as IEqualityComparer<string?>, out bool ignoresCase)
            || Rune.DecodeLastFromUtf16(prefix, out Rune last, out int length) != System.Buffers.OperationStatus.Done)
        {
            return null;
        }

        // A lower-case letter sorts with its capital, which may come earlier.
        for (int next = (ignoresCase ? Rune.ToUpperInvariant(last) : last).Value + 1; Rune.IsValid(next); next++)
        {
            string end = prefix[..^length] + new Rune(next);
            if (comparer!.Compare(end, prefix) > 0)
            {
                return end;
            }
        }

        return null;
    }

    private static bool HasStart(int keyLength, Func<int, bool> isPrefix)
    {
        for (int length = 1; length <= keyLength; length++)
        {
            try
            {
                if (isPrefix(length))
                {
                    return true;
                }
            }
            catch (Exception refusal) when (refusal is not OutOfMemoryException)
            {
                // A comparer that parses its keys may refuse a part of one.
            }
        }

        return false;
    }
}
