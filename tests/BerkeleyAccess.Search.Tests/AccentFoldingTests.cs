using System.Text;

namespace BerkeleyAccess.Search.Tests;

public class AccentFoldingTests
{
    private static readonly AccentFoldingAnalyzer Analyzer = new();

    // Latin, Greek and Cyrillic; ligatures; kana, Hangul and their other widths.
    private static readonly string[] Letters = [.. new (int First, int Last)[]
        {
            (0xC0, 0x24F), (0x386, 0x52F), (0x622, 0x626), (0x1E00, 0x1FFF), (0x2126, 0x212B), (0x2160, 0x217F), (0xFB00, 0xFB06),
            (0x3041, 0x309E), (0x30A1, 0x30FE), (0xAC00, 0xAFFF), (0xD700, 0xD7A3), (0xFF10, 0xFF9D),
        }
        .SelectMany(range => Enumerable.Range(range.First, range.Last - range.First + 1))
        .Where(code => char.IsLetter((char)code) || char.IsNumber((char)code)).Select(code => $"{(char)code}")];

    [TestCase("Crème BRÛLÉE Cafe\u0301", "creme brulee cafe")]
    [TestCase("Straße STRAẞE Øre Łódź Œuvre Þór", "strasse strasse ore lodz oeuvre thor")]
    [TestCase("İstanbul ışık Việt Đà", "istanbul isik viet da")]
    [TestCase("ΟΔΌΣ οδός Ёлка", "οδοσ οδοσ елка")]
    [TestCase("\uFB01n ＡＢ１ ｶﾞ か\u3099 か", "fin ab1 ガ が か")]
    [TestCase("हिन्दी 한국 𠮷", "हिन्दी 한국 𠮷")]
    public void Accents_go_and_the_marks_that_make_letters_stay(string text, string normal) =>
        Assert.That(Normal(text), Is.EqualTo(normal));

    [Test]
    public void Each_letter_folds_as_its_decomposition_does()
    {
        if (new UnicodeAnalyzer().Name != "unicode-1")
        {
            Assert.Ignore("Needs Unicode normalization: the ICU library, and invariant globalization turned off.");
        }

        // These decompose into a letter and a dot or an apostrophe.
        IEnumerable<string> letters = Letters.Except(["Ŀ", "ŀ", "ŉ", "ẚ"]);
        Assert.That(
            letters.Where(letter => Normal(letter) != Normal(letter.Normalize(NormalizationForm.FormKD))),
            Is.Empty);
    }

    [Test]
    public void An_index_made_with_invariant_globalization_has_the_same_words()
    {
        using Scratch scratch = new();
        string text = $"Crème brûlée µ {string.Join(' ', Letters)}";
        ChildResult child = Child.Run(
            "dotnet",
            [Repository.Built("tests/Worker", "Worker"), "fold", scratch["index"]],
            Encoding.UTF8.GetBytes(text),
            environment: new Dictionary<string, string> { ["DOTNET_SYSTEM_GLOBALIZATION_INVARIANT"] = "1" });
        Assert.That(child.Succeeded().Output, Is.EqualTo("unicode-1-unnormalized"));

        using SearchIndex index = SearchIndex.Open(scratch["index"], OpenFlags.ReadOnly, Analyzer);
        Assert.That(index.Find("input")!.Words.Except(Analyzer.Analyze(text)), Is.Empty);
        Assert.That(index.Search("\"creme BRÛL*\"").Total, Is.EqualTo(1));
        Assert.That(index.Verify(), Is.Empty);
        Assert.That(Fails.With(DbError.InvalidArgument, () => SearchIndex.Open(scratch["index"])).Message,
            Does.Contain(Analyzer.Name));
    }

    [Test]
    public void An_open_index_notices_that_its_file_was_built_again_with_another_analyzer()
    {
        using Scratch scratch = new();
        DbOptions quick = new() { Durability = Durability.ProcessKill };
        using SearchIndex old = SearchIndex.Open(scratch["index"], options: quick);
        using SearchIndex rebuilt = SearchIndex.Open(scratch["index"], OpenFlags.ReadWrite | OpenFlags.Truncate, Analyzer, quick);
        Fails.With(DbError.InvalidArgument, () => old.Search("café"));
        Fails.With(DbError.InvalidArgument, () => old.Add("uri", "café"));
        Assert.That(rebuilt.Verify(), Is.Empty);
    }

    private static string Normal(string text) => string.Join(' ', Analyzer.Analyze(text).Select(word => word.Normal));
}
