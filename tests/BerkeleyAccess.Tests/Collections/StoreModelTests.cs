using Model = System.Collections.Generic.Dictionary<string, System.Collections.Generic.SortedDictionary<int, string>>;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>Two handles change a store at random, in and outside transactions, beside a model of it.</summary>
public class StoreModelTests
{
    // Each is the start of the next, or its neighbour in the file.
    private static readonly string[] Names = ["a", "a\u0001", "ab", "b"];

    private static IEnumerable<int> Seeds => Cases.Seeds(6);

    [TestCaseSource(nameof(Seeds))]
    public void A_store_agrees_with_its_model(int seed)
    {
        using Scratch scratch = new();
        BTreeInfo small = new() { PageSize = 512, CacheSize = 16 * 512 };
        DbOptions options = Flows.Patient with { Durability = Durability.Logged, Disk = new WatchedDisk() };
        using DbStore first = DbStore.Open(scratch["store.db"], info: small, options: options);
        using DbStore second = DbStore.Open(scratch["store.db"], info: small, options: options);
        DbStore[] stores = [first, second];
        DbDictionary<int, string>[][] opened = [.. stores.Select(store => Names.Select(Getter(store)).ToArray())];
        Model model = Names.ToDictionary(name => name, _ => new SortedDictionary<int, string>());
        Random random = new(seed);
        for (int round = 0; round < 40; round++)
        {
            (int writer, int ending) = (random.Next(2), random.Next(3));
            Model before = model.ToDictionary(entry => entry.Key, entry => new SortedDictionary<int, string>(entry.Value));
            using (DbCollectionTransaction transaction = ending == 0 ? null : stores[writer].BeginTransaction())
            {
                for (int step = 0; step < 60; step++)
                {
                    int which = random.Next(Names.Length);
                    Change(stores[writer], opened[writer][which], Names[which], model, random);
                }

                Compare(stores[writer], opened[writer], model, random);
                if (ending == 1)
                {
                    transaction.Commit();
                }
            }

            model = ending == 2 ? before : model;
            Compare(stores[1 - writer], opened[1 - writer], model, random);
        }

        Assert.That(first.Verify(), Is.Empty);
        using Db db = Db.Open(scratch["store.db"]);
        Assert.That(db.Count(), Is.EqualTo(1 + model.Sum(entry => 1 + entry.Value.Count)), "Something was left behind.");
    }

    private static Func<string, DbDictionary<int, string>> Getter(DbStore store) =>
        name => store.GetDictionary<int, string>(name);

    private static void Change(DbStore store, DbDictionary<int, string> pairs, string name, Model model, Random random)
    {
        int key = random.Next(20) == 0 ? random.GetItems([int.MinValue, int.MaxValue], 1)[0] : random.Next(-60, 60);
        string value = new('x', random.Next(10) == 0 ? 900 : random.Next(3));
        SortedDictionary<int, string> expected = model.GetValueOrDefault(name) ?? [];
        switch (random.Next(200))
        {
            case 0:
                Assert.That(store.Drop(name), Is.EqualTo(model.Remove(name)));
                return;
            case 1:
                pairs.Clear();
                expected.Clear();
                break;
            case < 30:
                Assert.That(pairs.Remove(key), Is.EqualTo(expected.Remove(key)));
                break;
            case < 50:
                bool isThere = expected.GetValueOrDefault(key) == value && expected.Remove(key);
                Assert.That(pairs.RemovePair(key, value), Is.EqualTo(isThere));
                break;
            case < 60:
                Assert.That((pairs.TryRemove(key, out string old), old), Is.EqualTo((expected.Remove(key, out string was), was)));
                break;
            case < 100:
                Assert.That(pairs.TryAdd(key, value), Is.EqualTo(expected.TryAdd(key, value)));
                break;
            case < 130:
                pairs.AddOrUpdate(key, value, (_, present) => present + "y");
                expected[key] = expected.TryGetValue(key, out string found) ? found + "y" : value;
                break;
            default:
                pairs[key] = expected[key] = value;
                break;
        }

        if (expected.Count > 0)
        {
            model[name] = expected;
        }
    }

    private static void Compare(DbStore store, DbDictionary<int, string>[] opened, Model model, Random random)
    {
        Assert.That(store.ListCollections(), Is.EqualTo(Names.Where(model.ContainsKey)));
        foreach ((string name, DbDictionary<int, string> pairs) in Names.Zip(opened))
        {
            KeyValuePair<int, string>[] expected = [.. model.GetValueOrDefault(name) ?? []];
            int bound = random.Next(-70, 70);
            Assert.That((pairs.Count, pairs.Any()), Is.EqualTo((expected.Length, expected.Length > 0)));
            Assert.That(pairs.SequenceEqual(expected));
            Assert.That(pairs.Reverse().SequenceEqual(Enumerable.Reverse(expected)));
            Assert.That(pairs.From(bound).SequenceEqual(expected.Where(pair => pair.Key >= bound)));
            Assert.That(pairs.Before(bound).Reverse().SequenceEqual(expected.Where(pair => pair.Key < bound).Reverse()));
        }
    }
}
