using System.Globalization;
using System.Text;

namespace BerkeleyAccess.Tests.Collections;

public class PrefixTests
{
    private static readonly string[] Names = ["Am", "an", "Ann", "ANNA", "anton", "Ao", "Bob"];

    private static IEnumerable<IComparer<string>> IgnoringCase =>
    [
        StringComparer.OrdinalIgnoreCase,
        StringComparer.Create(CultureInfo.InvariantCulture, ignoreCase: true),
        Comparer<string>.Create((left, right) => string.CompareOrdinal(left.ToUpperInvariant(), right.ToUpperInvariant())),
    ];

    [TestCaseSource(nameof(IgnoringCase))]
    public void A_prefix_follows_the_comparer(IComparer<string> comparer)
    {
        using DbDictionary<string, int> names = DbDictionary.Open<string, int>(null, comparer: comparer);
        AssertFindsAllWithAn(names);
    }

    [Test]
    public void A_prefix_follows_the_comparer_of_the_btree()
    {
        BTreeInfo info = new() { Compare = (left, right) => StringComparer.OrdinalIgnoreCase.Compare(left.Text(), right.Text()) };
        using DbDictionary<string, int> names = DbDictionary.Open<string, int>(null, info: info);
        AssertFindsAllWithAn(names);

        using DbDictionary<byte[], int> raw = DbDictionary.Open<byte[], int>(null, info: info);
        Array.ForEach(Names, name => raw[name.Bytes()] = 1);
        Assert.That(raw.Prefix("aN"u8).Select(pair => Encoding.UTF8.GetString(pair.Key)), Is.EqualTo(Names[1..5]));
        Assert.That(raw.Verify(), Is.Empty);
    }

    [Test]
    public void A_comparer_that_refuses_parts_of_keys_still_has_prefixes()
    {
        IComparer<string> byVersion =
            Comparer<string>.Create((left, right) => Version.Parse(left).CompareTo(Version.Parse(right)));
        using DbDictionary<string, int> versions = DbDictionary.Open<string, int>(null, comparer: byVersion);
        Array.ForEach(["1.10", "2.0", "1.9"], version => versions[version] = 1);
        Assert.That(versions.Prefix("1.").Select(pair => pair.Key), Is.EqualTo(new[] { "1.9", "1.10" }));
        Assert.That(versions.Verify(), Is.Empty);
    }

    [Test]
    public void Ordinal_orders_agree_with_a_model([Values] bool ignoresCase, [Values] bool isInStore)
    {
        string[] letters =
            ["a", "A", "z", "Z", "`", "[", "ß", "é", "É", "ı", "I", "\uD7FF", "\uFFFF", "𐐀", "𐐨", "\U0010FFFF"];
        StringComparison comparison = ignoresCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal;
        StringComparer comparer = StringComparer.FromComparison(comparison);
        using DbStore store = DbStore.Open(null);
        using DbDictionary<string, int> words = isInStore
            ? store.GetDictionary<string, int>("words", comparer)
            : DbDictionary.Open<string, int>(null, comparer: comparer);
        SortedDictionary<string, int> model = new(comparer);
        Random random = new(1);
        for (int number = 0; number < 2000; number++)
        {
            string word = string.Concat(random.GetItems(letters, random.Next(4)));
            Assert.That(words.TryAdd(word, number), Is.EqualTo(model.TryAdd(word, number)));
        }

        foreach (string prefix in letters.SelectMany(first => letters.Append("").Select(second => first + second)).Append(""))
        {
            KeyValuePair<string, int>[] expected = [.. model.Where(pair => pair.Key.StartsWith(prefix, comparison))];
            Assert.That(words.Prefix(prefix).SequenceEqual(expected), prefix);
            Assert.That(words.Prefix(prefix).Reverse().SequenceEqual(Enumerable.Reverse(expected)), prefix);
        }

        Assert.That(words.Verify(), Is.Empty);
    }

    private static void AssertFindsAllWithAn(DbDictionary<string, int> names)
    {
        Array.ForEach(Names, name => names[name] = 1);
        Assert.That(names.Prefix("aN").Select(pair => pair.Key), Is.EqualTo(Names[1..5]));
        Assert.That(names.Prefix("an").Reverse().Select(pair => pair.Key), Is.EqualTo(Enumerable.Reverse(Names[1..5])));
        Assert.That(names.Verify(), Is.Empty);
    }
}
