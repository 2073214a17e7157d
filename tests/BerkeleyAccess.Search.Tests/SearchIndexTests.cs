namespace BerkeleyAccess.Search.Tests;

public class SearchIndexTests
{
    private Scratch _scratch;
    private SearchIndex _index;

    [SetUp]
    public void SetUp()
    {
        _scratch = new Scratch();
        _index = SearchIndex.Open(_scratch["index"], options: new DbOptions { Durability = Durability.ProcessKill });
        _index.Add("cat", "The Cat sat on the mat", new Dictionary<string, string> { ["title"] = "Käthe's cat" });
        _index.Add("dog", "The dog ate the dog food");
    }

    [TearDown]
    public void TearDown()
    {
        using (_scratch)
        using (_index)
        {
            Assert.That(_index.Verify(), Is.Empty);
        }
    }

    [Test]
    public void A_document_comes_back_by_uri_and_by_id_with_both_forms_of_its_words()
    {
        SearchDocument document = _index.Find("cat")!;
        Assert.That(document.Words.Take(2), Is.EqualTo(new Word[] { new("the", "The"), new("cat", "Cat") }));
        Assert.That(document.Attributes["title"], Is.EqualTo("Käthe's cat"));
        Assert.That(_index.Find(document.Id)!.Uri, Is.EqualTo("cat"));
        Assert.That(_index.Remove(document.Id));
        Assert.That(new[] { _index.Find("cat"), _index.Find(document.Id), _index.Find(-1) }, Is.All.Null);
    }

    [TestCase("cat | dog & food", "cat dog")]
    [TestCase("(cat | dog) food", "dog")]
    [TestCase("the ! dog", "cat")]
    [TestCase("dog-food", "dog")]
    [TestCase("cat & ...", "cat")]
    [TestCase("...", "")]
    public void Not_binds_tighter_than_and_and_that_tighter_than_or(string query, string uris) =>
        Assert.That(string.Join(' ', _index.Search(query).Hits.Select(hit => hit.Uri).Order()), Is.EqualTo(uris));

    [TestCase("", 0)]
    [TestCase("cat &", 5)]
    [TestCase("cat | | dog", 6)]
    [TestCase("(cat dog", 8)]
    [TestCase("cat) dog", 3)]
    [TestCase("cat ()", 5)]
    public void A_syntax_error_gives_its_position(string query, int position) =>
        Assert.That(Assert.Throws<QuerySyntaxException>(() => _index.Search(query))!.Position, Is.EqualTo(position));

    [Test]
    public void Deep_nesting_is_refused_and_a_long_query_is_not()
    {
        Assert.Throws<QuerySyntaxException>(() => _index.Search(new string('(', 1_000_000)));
        Assert.That(_index.Search(new string('!', SearchIndex.MaxQueryDepth) + "cat").Total, Is.EqualTo(1));
        Assert.That(_index.Search(string.Join('|', Enumerable.Repeat("cat", 50_000))).Total, Is.EqualTo(1));
    }

    [Test]
    public void Keywords_are_frequent_here_and_rare_elsewhere() => Assert.That(
        _index.Keywords("dog", 2),
        Is.EqualTo(new Keyword[] { new("dog", 2 * Math.Log(3)), new("ate", Math.Log(3)) }));

    [Test]
    public void Merging_brings_the_other_documents_and_theirs_win()
    {
        using SearchIndex other = SearchIndex.Open(null);
        other.Add("dog", "a hound");
        other.Add("eel", "an eel, not a hound");
        _index.Merge(other);
        Assert.That(_index.Documents().Select(document => document.Uri), Is.EqualTo(new[] { "cat", "dog", "eel" }));
        Assert.That((_index.SearchWord("hound").Total, _index.SearchWord("food").Total), Is.EqualTo((2, 0)));
        Fails.With(DbError.InvalidArgument, () => _index.Merge(_index));
    }

    [Test]
    public void Text_that_cannot_be_stored_is_refused_and_nothing_is_lost()
    {
        Fails.With(DbError.InvalidArgument, () => _index.Add("\uD800", "text"));
        Fails.With(DbError.InvalidArgument, () => _index.Add(new SearchDocument("cat", [new Word("x", "\uD800")])));
        Fails.With(DbError.InvalidArgument, () => _index.AddRange([new("new", []), new("\uD800", [])]));
        Assert.That(_index.Documents().Select(document => document.Words.Count), Is.EqualTo(new[] { 6, 6 }));
    }

    [Test]
    public void A_batch_that_fails_undoes_no_earlier_change_even_without_a_journal()
    {
        using SearchIndex index = SearchIndex.Open(_scratch[new string('n', 252)]);
        index.Add("earlier", "text");
        Fails.With(DbError.InvalidArgument, () => index.BeginTransaction());
        Fails.With(DbError.InvalidArgument, () => index.AddRange([new("new", []), new("\uD800", [])]));
        Assert.That(index.Documents().Select(document => document.Uri), Is.EqualTo(new[] { "earlier" }));
        Assert.That(index.Verify(), Is.Empty);
    }

    [Test]
    public void Another_analyzer_can_drop_words_and_is_needed_to_open_its_index()
    {
        using (SearchIndex index = SearchIndex.Open(_scratch["other"], analyzer: new WithoutArticles()))
        {
            index.Add("cat", "the cat");
            Assert.That((index.Search("the cat").Total, index.CountWords(), index.Find("cat")!.Words.Count),
                Is.EqualTo((1, 1L, 2)));
            Fails.With(DbError.InvalidArgument, () => _index.Merge(index));
        }

        Assert.That(Fails.With(DbError.InvalidArgument, () => SearchIndex.Open(_scratch["other"])).Message,
            Does.Contain("no-articles"));
    }

    [Test]
    public void A_btree_that_is_no_index_is_refused()
    {
        using (Db db = Db.Open(_scratch["plain"], OpenFlags.ReadWrite | OpenFlags.Create))
        {
            db.Put("key"u8, "value"u8);
        }

        Fails.With(DbError.WrongFormat, () => SearchIndex.Open(_scratch["plain"]));
    }

    [Test]
    public void Adding_a_document_changes_only_a_little_of_a_common_words_postings()
    {
        _index.AddRange(Enumerable.Range(0, 5000).Select(number => new SearchDocument($"{number}", [new Word("the", "the")])));
        using Db db = Db.Open(_scratch["index"]);
        HashSet<string> before = [.. db.Pairs().Select(pair => Convert.ToHexString([.. pair.Key, .. pair.Value]))];
        _index.Add("one more", "the");
        _index.Sync();
        Assert.That(db.Pairs().Where(pair => !before.Contains(Convert.ToHexString([.. pair.Key, .. pair.Value])))
            .Sum(pair => pair.Value.Length),
            Is.InRange(1, 600));
    }

    [Test]
    public void A_damaged_record_gives_answers_or_a_damaged_error()
    {
        _index.Sync();
        Random random = new(1);
        int refusals = 0;
        using Db db = Db.Open(_scratch["index"], OpenFlags.ReadWrite,
            options: new DbOptions { Durability = Durability.ProcessKill, AutoCommit = true });
        foreach ((byte[] key, byte[] value) in db.Pairs().SelectMany(pair => Enumerable.Repeat(pair, 20)))
        {
            byte[] damaged = value[..random.Next(1, value.Length + 1)];
            damaged[random.Next(damaged.Length)] = (byte)random.Next(256);
            db.Put(key, damaged);
            try
            {
                using DatabaseTransaction undone = _index.BeginTransaction();
                _ = (_index.Search("the | !cat | \"the d*\" | \"cat sat\""), _index.Keywords("cat"), _index.Documents().Count(),
                    _index.Add("dog", "the end"));
            }
            catch (DatabaseException failure) when (failure.Error is DbError.Damaged or DbError.WrongFormat)
            {
                refusals++;
            }

            db.Put(key, value);
        }

        Assert.That(refusals, Is.Positive);
    }

    [Test]
    public void The_first_format_still_opens()
    {
        using SearchIndex index = SearchIndex.Open(Repository.Fixture("search-1.db"), OpenFlags.ReadOnly, new WithoutArticles());
        Assert.That(index.Search("common").Total, Is.EqualTo(200));
        Assert.That(index.Search("common n7").Hits.Single().Uri, Is.EqualTo("doc7"));
        Assert.That(index.Search("n7* -n70 -(n71 OR n72)").Total, Is.EqualTo(8));
        string[] words = [.. index.Find("doc7")!.Words.Select(word => word.Written)];
        Assert.That(index.Search($"\"{string.Join(' ', words)}\"").Hits.Single().Uri, Is.EqualTo("doc7"));
        Assert.That(index.Search($"\"{string.Join(' ', words.Reverse())}\"").Total, Is.Zero);
        Assert.That(index.Find("doc7")!.Attributes["number"], Is.EqualTo("7"));
        Assert.That(index.Verify(), Is.Empty);
    }
}
