using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>Han and kana. They are written without spaces, so no break between words can be found.</summary>
internal static class UnspacedScripts
{
    /// <summary>Whether a character is a word by itself. Stored indexes depend on these ranges.</summary>
    public static bool StandsAlone(Rune rune) => rune.Value
        is (>= 0x3040 and <= 0x30FF) or (>= 0x3400 and <= 0x9FFF) or (>= 0xF900 and <= 0xFAFF)
        or (>= 0xFF66 and <= 0xFF9D) or (>= 0x20000 and <= 0x3FFFF);

    /// <summary>Whether a word begins in these scripts. That includes 々, 〆, 〇 and the small kana of Ainu.</summary>
    public static bool Begin(string word) => word.Length > 0 && Rune.TryGetRuneAt(word, 0, out Rune first)
        && (StandsAlone(first) || first.Value is (>= 0x3005 and <= 0x3007) or (>= 0x31F0 and <= 0x31FF));
}
