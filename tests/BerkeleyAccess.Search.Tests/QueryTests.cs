namespace BerkeleyAccess.Search.Tests;

public class QueryTests
{
    private SearchIndex _index;

    [SetUp]
    public void SetUp()
    {
        _index = SearchIndex.Open(null);
        _index.Add("both", "A cat, and a big dog");
        _index.Add("cat", "The big cat");
        _index.Add("dog", "The dog is big");
        _index.Add("car", "A caravan from Portland, OR");
        _index.Add("hello", "Hello, world! Don’t e-mail me 1 C++ main() on a 27\" or 24\" screen");
        _index.Add("tokyo", "東京の人々とガラス");
        _index.Add("kyoto", "京都の東、々人、スラガ");
    }

    [TearDown]
    public void TearDown()
    {
        using (_index)
        {
            Assert.That(_index.Verify(), Is.Empty);
        }
    }

    [TestCase("cat -dog", "cat")]
    [TestCase("-dog cat", "cat")]
    [TestCase("cat NOT dog", "cat")]
    [TestCase("big -\"big dog\"", "cat dog")]
    [TestCase("a -(cat OR world)", "car")]
    [TestCase("a -ca*", "hello")]
    [TestCase("cat - dog", "both")]
    [TestCase("cat-dog", "both")]
    [TestCase("cat --dog", "both")]
    [TestCase("cat OR dog", "both cat dog")]
    [TestCase("cat || dog", "both cat dog")]
    [TestCase("cat AND big && dog", "both")]
    [TestCase("caravan OR cat dog", "both car")]
    [TestCase("cat or dog", "")]
    [TestCase("a OR", "car hello")]
    [TestCase("a \"OR\" from", "car")]
    [TestCase("ca*", "both car cat")]
    [TestCase("CAT*", "both cat")]
    [TestCase("cats*", "")]
    [TestCase("*", "")]
    [TestCase("cat*dog", "both")]
    [TestCase("\"big dog\"", "both")]
    [TestCase("“big dog”", "both")]
    [TestCase("„big dog“ OR « big cat »", "both cat")]
    [TestCase("\"dog big\"", "")]
    [TestCase("\"big big\"", "")]
    [TestCase("\"big c*\"", "cat")]
    [TestCase("\"big c\"*", "cat")]
    [TestCase("\"cat | and (a\"", "both")]
    [TestCase("東京", "tokyo")]
    [TestCase("東 京", "kyoto tokyo")]
    [TestCase("東京、ガラス", "tokyo")]
    [TestCase("人々", "tokyo")]
    [TestCase("の -東京", "kyoto")]
    [TestCase("cat!dog", "cat")]
    [TestCase("cat ! dog", "cat")]
    [TestCase("cat !!dog", "both")]
    [TestCase("cat!(dog|world)", "cat")]
    public void A_query_finds(string query, string uris) => Assert.That(Uris(_index.Search(query)), Is.EqualTo(uris));

    [TestCase("Hello!")]
    [TestCase("Hello !")]
    [TestCase("Hello!!! World?!")]
    [TestCase("(Hello!) world")]
    [TestCase("\"Hello\"! world")]
    [TestCase("‘hello’ don't")]
    [TestCase("e-mail")]
    [TestCase("C++")]
    [TestCase("main()")]
    [TestCase("1) hello :-) :(")]
    [TestCase("\"world hello")]
    [TestCase("hello”")]
    [TestCase("hello \"\" -")]
    [TestCase("24\" screen 27\"")]
    public void Punctuation_is_no_operator(string query) => Assert.That(Uris(_index.Search(query)), Is.EqualTo("hello"));

    [TestCase("", "")]
    [TestCase("& cat &", "both cat")]
    [TestCase("cat | | dog", "both cat dog")]
    [TestCase("cat -(dog | world", "cat")]
    [TestCase(") cat) dog ()", "both")]
    public void A_lenient_search_leaves_out_what_is_out_of_place(string query, string uris) =>
        Assert.That(Uris(_index.SearchLeniently(query)), Is.EqualTo(uris));

    [Test]
    public void Only_parentheses_and_the_signs_for_and_and_or_can_be_errors_and_none_in_a_lenient_search()
    {
        string[] parts = ["cat", "東", "OR", "NOT", "AND", "\uD800", .. "  &|!()-*\"“”':1".Select(character => $"{character}")];
        foreach (Random random in Cases.Seeds(5000).Select(seed => new Random(seed)))
        {
            string query = string.Concat(random.GetItems(parts, random.Next(12)));
            SearchResults lenient = _index.SearchLeniently(query);
            try
            {
                Assert.That(_index.Search(query).Hits, Is.EqualTo(lenient.Hits), query);
            }
            catch (QuerySyntaxException) when (string.IsNullOrWhiteSpace(query) || query.AsSpan().ContainsAny("&|()"))
            {
            }
        }

        Assert.That(Uris(_index.SearchLeniently(new string('(', 100_000) + "cat")), Is.EqualTo("both cat"));
    }

    [TestCase("\"feed the cat\"", "the")]
    [TestCase("\"feed cat\"", "none")]
    [TestCase("the*", "theory")]
    [TestCase("\"the an\"", "")]
    public void A_stop_word_counts_in_a_phrase_and_as_a_prefix(string query, string uris)
    {
        using SearchIndex index = SearchIndex.Open(null, analyzer: new WithoutArticles());
        index.Add("none", "feed cat");
        Array.ForEach(["the", "an", "theory"], word => index.Add(word, $"feed {word} cat"));
        Assert.That(Uris(index.Search(query)), Is.EqualTo(uris));
        Assert.That(index.Verify(), Is.Empty);
    }

    [Test]
    public void A_prefix_finds_all_its_words_however_many_and_long()
    {
        int[] lengths = [1, 126, 127, 128, 255, 256, 16_383, 16_384];
        string[] words =
            [.. lengths.Select(length => new string('z', length)), .. Enumerable.Range(0, 5000).Select(n => $"z{n}")];
        _index.AddRange(words.Select(word => new SearchDocument(word, [new Word(word, word)])));
        Assert.That((_index.Search("z*").Total, _index.Search("zz*").Total), Is.EqualTo((words.Length, lengths.Length - 1)));
    }

    private static string Uris(SearchResults results) => string.Join(' ', results.Hits.Select(hit => hit.Uri).Order());
}
