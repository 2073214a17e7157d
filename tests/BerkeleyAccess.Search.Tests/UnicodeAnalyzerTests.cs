namespace BerkeleyAccess.Search.Tests;

public class UnicodeAnalyzerTests
{
    [TestCase("Don't stop_me, now2!", "don t stop me now2")]
    [TestCase("Привет, МИР", "привет мир")]
    [TestCase("ΟΔΟΣ οδος", "οδοσ οδοσ")]
    [TestCase("हिन्दी भाषा", "हिन्दी भाषा")]
    [TestCase("a東京b𠮷😀c", "a 東 京 b 𠮷 c")]
    public void Words_are_found_in_any_script(string text, string normal) => Assert.That(Normal(text), Is.EqualTo(normal));

    [Test]
    public void A_lone_surrogate_separates_words() => Assert.That(Normal("a\uD800b\uDC00"), Is.EqualTo("a b"));

    [Test]
    public void Equivalent_spellings_are_one_word()
    {
        if (new UnicodeAnalyzer().Name != "unicode-1")
        {
            Assert.Ignore("Needs Unicode normalization: the ICU library, and invariant globalization turned off.");
        }

        Assert.That(Normal("Cafe\u0301 caf\u00E9 \uFB01n ＡＢ"), Is.EqualTo("caf\u00E9 caf\u00E9 fin ab"));
    }

    private static string Normal(string text) =>
        string.Join(' ', new UnicodeAnalyzer().Analyze(text).Select(word => word.Normal));
}
