namespace BerkeleyAccess.Tests.Collections;

public class DictionaryTests
{
    private Scratch _scratch;

    private string File => _scratch["test.db"];

    [SetUp]
    public void MakeFolder() => _scratch = new Scratch();

    [TearDown]
    public void RemoveFolder() => _scratch.Dispose();

    [Test]
    public void One_line_opens_a_dictionary_that_lasts()
    {
        using (DbDictionary<string, decimal> prices = DbDictionary.Open<string, decimal>(File))
        {
            prices["tea"] = 3.50m;
        }

        using DbDictionary<string, decimal> again = DbDictionary.Open<string, decimal>(File, OpenFlags.ReadOnly);
        Assert.That(again["tea"], Is.EqualTo(3.50m));
        Assert.That(again.GetOrAdd("tea", 0), Is.EqualTo(3.50m));
        Assert.Throws<KeyNotFoundException>(() => _ = again["rum"]);
        Fails.With(DbError.ReadOnly, () => again["rum"] = 1);
        Assert.That(again.IsReadOnly);
        Assert.That(again.Verify(), Is.Empty);
    }

    [Test]
    public void Random_calls_agree_with_a_SortedDictionary([Values] bool hashed)
    {
        foreach (int seed in Cases.Seeds(3))
        {
            Random random = new(seed);
            SortedDictionary<int, string> model = [];
            using DbDictionary<int, string> real =
                DbDictionary.Open<int, string>(null, info: hashed ? new HashInfo() : new BTreeInfo { PageSize = 512 });
            for (int step = 0; step < 3000; step++)
            {
                Step(random, model, real);
            }

            Assert.That(real, Has.Count.EqualTo(model.Count));
            Assert.That(real.OrderBy(pair => hashed ? pair.Key : 0), Is.EqualTo(model));
            Assert.That(real.Keys.Zip(real.Values, KeyValuePair.Create), Is.EqualTo(real.ToArray()));
            real.Clear();
            Assert.That(real.All(), Is.Empty);
            Assert.That(real.Verify(), Is.Empty);
        }
    }

    [Test]
    public void Ranges_agree_with_LINQ_in_both_directions([Values] bool descending)
    {
        Comparer<int> order = Comparer<int>.Create((left, right) => descending ? right.CompareTo(left) : left.CompareTo(right));
        using DbDictionary<int, int> real =
            DbDictionary.Open<int, int>(null, info: new BTreeInfo { PageSize = 512 }, comparer: descending ? order : null);
        int[] keys = [.. Enumerable.Range(-100, 201).Select(number => number * 2).Order(order)];
        Array.ForEach(keys, key => real[key] = key);
        int[] bounds = [-300, -200, -7, 0, 64, 200, 201];
        foreach (int first in bounds)
        {
            Same(real.From(first), keys.Where(key => order.Compare(key, first) >= 0));
            Same(real.Before(first), keys.Where(key => order.Compare(key, first) < 0));
            foreach (int end in bounds)
            {
                Same(real.Range(first, end), keys.Where(key => order.Compare(key, first) >= 0 && order.Compare(key, end) < 0));
            }
        }

        Same(real.All(), keys);
        Assert.That((real.First().Key, real.Last().Key), Is.EqualTo((keys[0], keys[^1])));
        Assert.That(real.Verify(), Is.Empty);
    }

    [Test]
    public void Prefixes_find_the_same_keys_however_they_are_stored(
        [Values("plain", "terminated", "hash", "comparer")] string how)
    {
        using DbDictionary<string, int> words = DbDictionary.Open<string, int>(
            null,
            info: how == "hash" ? new HashInfo() : null,
            keys: how == "terminated" ? DbCodec.NulTerminatedUtf8 : null,
            comparer: how == "comparer" ? StringComparer.Ordinal : null);
        string[] all = ["", "a", "ab", "ABC", "abd", "abé", "ac", "b"];
        Array.ForEach(all, word => words[word] = 0);
        foreach (string prefix in all.Append("z"))
        {
            Assert.That(
                words.Prefix(prefix).Select(pair => pair.Key),
                Is.EquivalentTo(all.Where(word => word.StartsWith(prefix, StringComparison.Ordinal))));
        }
    }

    [Test]
    public void A_prefix_of_bytes_may_end_in_FF()
    {
        using DbDictionary<byte[], int> real = DbDictionary.Open<byte[], int>(null);
        byte[][] keys = [[1, 254], [1, 255], [1, 255, 255], [2], [255], [255, 0]];
        Array.ForEach(keys, key => real[key] = 0);
        Same(real.Prefix([1, 255]), keys[1..3]);
        Same(real.Prefix([255]), keys[4..]);
    }

    [Test]
    public void A_comparer_decides_which_keys_are_equal()
    {
        using DbDictionary<string, int> words = DbDictionary.Open<string, int>(null, comparer: StringComparer.OrdinalIgnoreCase);
        words["Apple"] = 1;
        words["APPLE"] = 2;
        Assert.That((words.Count, words["apple"]), Is.EqualTo((1, 2)));
        Assert.Throws<ArgumentException>(
            () => DbDictionary.Open<string, int>(File, info: new HashInfo(), comparer: StringComparer.Ordinal));
    }

    [Test]
    public void A_hash_table_refuses_what_needs_an_order()
    {
        using DbDictionary<int, int> table = DbDictionary.Open<int, int>(null, info: new HashInfo());
        Fails.With(DbError.InvalidArgument, () => table.From(1));
        Fails.With(DbError.InvalidArgument, () => table.Last());
        Assert.Throws<InvalidOperationException>(() => table.First());
    }

    [Test]
    public void Changing_during_an_enumeration_visits_each_pair_once([Values] bool hashed)
    {
        using DbDictionary<int, string> real = DbDictionary.Open<int, string>(null, info: hashed ? new HashInfo() : null);
        int[] keys = [.. Enumerable.Range(0, 1000)];
        Array.ForEach(keys, key => real[key] = "");
        List<int> seen = [];
        foreach ((int key, _) in real)
        {
            seen.Add(key);
            real[key] = new string('x', key);
            Assert.That(key % 2 == 0 || real.Remove(key));
        }

        Assert.That(seen.Order(), Is.EqualTo(keys));
        Assert.That(real, Has.Count.EqualTo(500));
        Assert.That(real.Verify(), Is.Empty);
    }

    [Test]
    public void Errors_of_codecs_name_the_file()
    {
        using (DbDictionary<string, string> text = DbDictionary.Open<string, string>(File))
        {
            text["a"] = "three";
            Assert.That(
                Fails.With(DbError.InvalidArgument, () => text["a"] = "\uD800").Message,
                Does.Contain("test.db").And.Contain("surrogate"));
        }

        using DbDictionary<string, int> numbers = DbDictionary.Open<string, int>(File);
        Assert.That(
            Fails.With(DbError.WrongFormat, () => _ = numbers["a"]).Message,
            Does.Contain("test.db").And.Contain("Int32"));
        Assert.That(numbers.Keys, Is.EqualTo(new[] { "a" }));
    }

    [Test]
    public void A_function_that_throws_loses_no_unsynced_change()
    {
        using DbDictionary<int, int> real = DbDictionary.Open<int, int>(File);
        real[1] = 1;
        Assert.Throws<FormatException>(() => real.GetOrAdd(3, _ => real.TryAdd(2, 2) ? throw new FormatException() : 0));
        Assert.That(real.GetOrAdd(4, _ => real[1] + real[2]), Is.EqualTo(3));
        Assert.That(real.Keys, Is.EqualTo(new[] { 1, 2, 4 }));
    }

    [Test]
    public void A_file_of_a_C_program_opens_with_terminated_strings()
    {
        Db185.Hash(File).Put([("root\0".Bytes(), "ann\0".Bytes())]);
        using DbDictionary<string, string> aliases =
            DbDictionary.Open(File, keys: DbCodec.NulTerminatedUtf8, values: DbCodec.NulTerminatedUtf8);
        aliases["www"] = aliases["root"];
        aliases.Sync();
        Assert.That(Db185.Hash(File).Get(["www\0".Bytes()]), Is.EqualTo(new[] { "ann\0".Bytes() }));
    }

    [Test]
    public void Sleepycat_files_open_read_only_with_their_duplicates([Values("btree", "hash")] string type)
    {
        Child.Run(
            Needs.Program(
                "db5.3_load"), ["-T", "-t", type, "-c", "duplicates=1", File], "a\n1\nb\n2\nb\n3\nc\n4\n".Bytes()).Succeeded();
        using DbDictionary<string, string> real = DbDictionary.Open<string, string>(File, OpenFlags.ReadOnly);
        Assert.That(real.Values, Is.EquivalentTo(new[] { "1", "2", "3", "4" }));
        Assert.That(real["b"], Is.EqualTo("2"));
        Assert.That(real.GetValues("b"), Is.EqualTo(new[] { "2", "3" }));
        Assert.That(real.Prefix("b").Count(), Is.EqualTo(2));
        Fails.With(DbError.ReadOnly, () => real["d"] = "5");
    }

    [Test]
    public void A_file_of_records_is_refused() =>
        Assert.That(
            Fails.With(DbError.WrongFormat, () => DbDictionary.Open<int, int>(null, info: new RecnoInfo())).Message,
            Does.Contain("DbList"));

    private static void Same<TKey>(DbDictionaryRange<TKey, int> range, IEnumerable<TKey> keys)
    {
        Assert.That(range.Select(pair => pair.Key), Is.EqualTo(keys));
        Assert.That(range.Reverse().Select(pair => pair.Key), Is.EqualTo(keys.Reverse()));
    }

    private static void Step(Random random, IDictionary<int, string> model, DbDictionary<int, string> real)
    {
        int key = random.Next(-150, 150);
        string value = new('v', random.Next(4) * random.Next(2) * 300);
        bool present = model.TryGetValue(key, out string old);
        KeyValuePair<int, string> pair = new(key, value);
        switch (random.Next(8))
        {
            case 0:
                real[key] = model[key] = value;
                break;
            case 1:
                Assert.That(real.TryAdd(key, value), Is.EqualTo(model.TryAdd(key, value)));
                Assert.Throws<ArgumentException>(() => real.Add(key, value));
                break;
            case 2:
                Assert.That(real.Remove(key), Is.EqualTo(model.Remove(key)));
                break;
            case 3:
                Assert.That(real.GetOrAdd(key, value), Is.EqualTo(model[key] = old ?? value));
                break;
            case 4:
                Assert.That(
                    real.AddOrUpdate(key, value, (_, was) => was + "+"),
                    Is.EqualTo(model[key] = present ? old + "+" : value));
                break;
            case 5:
                Assert.That((real.TryRemove(key, out string removed), removed), Is.EqualTo((model.Remove(key), old)));
                break;
            case 6:
                Assert.That(real.Contains(pair), Is.EqualTo(model.Contains(pair)));
                Assert.That(((IDictionary<int, string>)real).Remove(pair), Is.EqualTo(model.Remove(pair)));
                break;
            default:
                Assert.That(
                    (real.ContainsKey(key), real.TryGetValue(key, out string found), found),
                    Is.EqualTo((present, present, old)));
                break;
        }
    }
}
