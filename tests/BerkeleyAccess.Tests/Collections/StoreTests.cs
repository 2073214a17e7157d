using System.Globalization;
using System.Text;
using BerkeleyAccess.Collections.Stores;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

public class StoreTests
{
    private static readonly int[] Newest =
        [0x19B, 0x264, 0x1C8A, 0x2C5F, 0xA7C1, 0xA7CD, 0xA7D1, 0xA7D3, 0xA7D5, 0xA7D7, 0xA7D9, 0xA7DB];

    private Scratch _scratch;
    private DbStore _store;

    private string Path => _scratch["shop.db"];

    [SetUp]
    public void Open()
    {
        _scratch = new Scratch();
        _store = DbStore.Open(Path, options: Patient);
    }

    [TearDown]
    public void Check()
    {
        Assert.That(_store.Verify(), Is.Empty);
        _store.Dispose();
        _scratch.Dispose();
    }

    [Test]
    public async Task One_transaction_covers_several_collections()
    {
        var orders = _store.GetDictionary<(string Customer, int Number), Order>("orders");
        var totals = _store.GetDictionary<string, int>("totals");
        async Task PlaceAsync(int number)
        {
            orders[("ann", number)] = await Task.Run(() => new Order("tea", 3.50m));
            totals["ann"] = checked(totals.GetOrAdd("ann", 0) + number);
        }

        await _store.WriteAsync(() => PlaceAsync(1));
        Assert.ThrowsAsync<OverflowException>(() => totals.WriteAsync(() => PlaceAsync(int.MaxValue)));

        using DbStore other = DbStore.Open(Path, OpenFlags.ReadOnly);
        Assert.That(other.GetDictionary<string, int>("totals")["ann"], Is.EqualTo(1));
        Assert.That(other.GetDictionary<(string, int), Order>("orders").Values, Is.EqualTo(new[] { new Order("tea", 3.50m) }));
        Assert.That(orders.Prefix("ann").Single().Key, Is.EqualTo(("ann", 1)));
    }

    [Test]
    public void A_change_takes_one_sync_before_it_returns_whatever_AutoCommit_says()
    {
        WatchedDisk disk = new();
        DbOptions options = new() { Durability = Durability.Logged, Disk = disk, AutoCommit = false };
        using DbStore logged = DbStore.Open(_scratch["logged.db"], options: options);
        var numbers = logged.GetDictionary<int, int>("numbers");
        numbers[0] = 0;
        int before = disk.Syncs;
        numbers[1] = 1;
        Assert.That(disk.Syncs - before, Is.EqualTo(1));
        Assert.That(logged.Verify(), Is.Empty);
    }

    [Test]
    public void The_default_is_the_log()
    {
        using DbStore store = DbStore.Open(_scratch["default.db"]);
        Assert.That(store.Dispatcher.Own.Db.Session.Method.Context.Options.Durability, Is.EqualTo(Durability.Logged));
    }

    [Test]
    public void An_enumeration_stays_at_one_commit([Values] bool isWriterAnotherHandle)
    {
        using DbStore other = DbStore.Open(Path, options: Impatient);
        var numbers = Numbers(_store, "numbers", 3000);
        var changed = isWriterAnotherHandle ? other.GetDictionary<int, int>("numbers") : numbers;
        List<int> seen = [];
        foreach (int value in numbers.Values)
        {
            if (seen.Count == 1)
            {
                changed.Clear();
                changed[5000] = -1;
            }

            seen.Add(value);
        }

        Assert.That(seen, Is.EqualTo(Enumerable.Range(0, 3000)));
        Assert.That(numbers.Values, Is.EqualTo(new[] { -1 }));
    }

    [Test]
    public void An_enumeration_in_a_transaction_sees_its_changes_and_others_do_not()
    {
        var numbers = Numbers(_store, "numbers", 2);
        using DbCollectionTransaction transaction = _store.BeginTransaction();
        numbers[2] = 2;
        Assert.That(numbers.All().Count(), Is.EqualTo(3));
        Assert.That(Elsewhere(() => (numbers.All().Count(), numbers.Count)), Is.EqualTo((2, 2)));
    }

    [Test]
    public void A_snapshot_covers_all_collections_and_outlives_the_store()
    {
        DbStore store = DbStore.Open(Path, options: Patient);
        var kept = Numbers(store, "kept", 2);
        Numbers(store, "dropped", 3);
        using DbStore snapshot = store.OpenSnapshot();
        using DbDictionary<int, int> snapshotOfOne = kept.OpenSnapshot();
        kept.Clear();
        store.Drop("dropped");
        Numbers(store, "new", 1);
        store.Dispose();

        Assert.That(snapshot.ListCollections(), Is.EqualTo(new[] { "dropped", "kept" }));
        Assert.That(snapshot.GetDictionary<int, int>("dropped").Keys, Is.EqualTo(new[] { 0, 1, 2 }));
        Assert.That(snapshot.GetDictionary<int, int>("new"), Is.Empty);
        Assert.That(snapshotOfOne.Keys.ToList(), Is.EqualTo(new[] { 0, 1 }));
        Fails.With(DbError.ReadOnly, () => snapshot.GetDictionary<int, int>("kept").Clear());
    }

    [Test]
    public void Count_reads_one_path_of_the_tree()
    {
        Numbers(_store, "numbers", 50_000);
        using DbStore cold = DbStore.Open(Path, OpenFlags.ReadOnly);
        Assert.That(cold.GetDictionary<int, int>("numbers"), Has.Count.EqualTo(50_000));
        Assert.That(cold.Dispatcher.Own.Db.CacheMisses, Is.LessThan(6));
    }

    [Test]
    public void An_open_that_differs_is_refused_and_names_both()
    {
        _store.GetDictionary<string, Order>("orders")["tea"] = new Order("tea", 1m);
        (Action Open, string Asked)[] others =
        [
            (() => _store.GetDictionary<long, Order>("orders"), "keys: long"),
            (() => _store.GetDictionary<string, int>("orders"), "values: int"),
            (() => _store.GetDictionary<string, Customer>("orders"), "Customer"),
            (() => _store.GetDictionary<string, Order>("orders", StringComparer.OrdinalIgnoreCase), "order: OrdinalIgnoreCase"),
            (() => _store.GetDictionary<string, Order>("orders", keys: DbCodec.NulTerminatedUtf8), "NUL"),
        ];
        foreach ((Action open, string asked) in others)
        {
            string[] halves = Fails.With(DbError.WrongFormat, open).Message.Split(", but ");
            Assert.That(halves[0], Does.Contain("'orders' has [keys: string; order: natural; values: json Order]"));
            Assert.That(halves[1], Does.Contain(asked));
        }

        Assert.That(_store.GetDictionary<string, Later.Order>("orders")["tea"], Is.EqualTo(new Later.Order("tea", 1m, null)));
    }

    [Test]
    public void A_dictionary_that_outlives_its_collection_neither_misreads_nor_harms_the_next()
    {
        var stale = Numbers(_store, "things", 3);
        using DbStore other = DbStore.Open(Path, options: Patient);
        Assert.That((other.Drop("things"), other.Drop("things")), Is.EqualTo((true, false)));
        var texts = other.GetDictionary<int, string>("things");
        texts[1] = "four";

        Assert.That((stale.ContainsKey(1), stale.Any()), Is.EqualTo((false, false)));
        Fails.With(DbError.WrongFormat, () => stale[1] = 1);
        Fails.With(DbError.WrongFormat, stale.Clear);
        Assert.That(texts.Values, Is.EqualTo(new[] { "four" }));
    }

    [Test]
    public void Disposing_a_dictionary_leaves_the_store_open()
    {
        Numbers(_store, "numbers", 1).Dispose();
        Assert.That(_store.GetDictionary<int, int>("numbers")[0], Is.Zero);
    }

    [Test]
    public void Ignoring_case_keeps_the_spelling_and_agrees_with_the_comparer_on_every_letter()
    {
        var names = _store.GetDictionary<string, int>("names", StringComparer.OrdinalIgnoreCase);
        names["Ann"] = 1;
        Assert.That((names["aNN"], names.TryAdd("ANN", 2), names.Keys.Single()), Is.EqualTo((1, false, "Ann")));

        // This system may not know the newest small letters of the first plane, nor the store those after Unicode 16.
        string[] letters = [.. Enumerable.Range(0, 0x20000).Where(Rune.IsValid).Select(code => new Rune(code))
            .Where(letter => !Newest.Contains(letter.Value))
            .Where(letter => Rune.GetUnicodeCategory(letter) != UnicodeCategory.OtherNotAssigned)
            .Select(letter => letter.ToString())];
        Array.Sort(letters, StringComparer.OrdinalIgnoreCase);
        IEnumerable<string> misplaced = letters.Zip(letters.Skip(1))
            .Where(pair => Math.Sign(StringComparer.OrdinalIgnoreCase.Compare(pair.First, pair.Second))
                != Math.Sign(SortKey(pair.First).AsSpan().SequenceCompareTo(SortKey(pair.Second))))
            .Select(pair => $"{char.ConvertToUtf32(pair.First, 0):X} {char.ConvertToUtf32(pair.Second, 0):X}");
        Assert.That(misplaced, Is.Empty);

        static byte[] SortKey(string text)
        {
            System.Buffers.ArrayBufferWriter<byte> output = new(8);
            Collation.IgnoreCase.Encode(text, output);
            return output.WrittenSpan.ToArray();
        }
    }

    [Test]
    public void Bad_names_and_orders_are_refused()
    {
        foreach (string name in new[] { "", "a\0b", "\uD800", new string('é', 101) })
        {
            Assert.Throws<ArgumentException>(() => _store.GetDictionary<int, int>(name));
        }

        Assert.Throws<ArgumentException>(() => _store.GetDictionary<string, int>("names", StringComparer.InvariantCulture));
        Assert.That(_store.ListCollections(), Is.Empty);
    }

    [Test]
    public void Another_kind_of_file_is_refused_and_left_alone([Values] bool isHash)
    {
        using (Db db = Db.Open(_scratch["other"], OpenFlags.ReadWrite | OpenFlags.Create, isHash ? new HashInfo() : null))
        {
            db.Put("apple"u8, "red"u8);
        }

        byte[] before = File.ReadAllBytes(_scratch["other"]);
        Assert.That(Fails.With(DbError.WrongFormat, () => DbStore.Open(_scratch["other"])).Message, Does.Contain("not a store"));
        Assert.That(File.ReadAllBytes(_scratch["other"]), Is.EqualTo(before));
    }

    [Test]
    public void Damaged_entries_and_values_give_errors()
    {
        var names = _store.GetDictionary<string, int>("names", StringComparer.Ordinal);
        names["ann"] = 1;
        using (Db db = Db.Open(Path, OpenFlags.ReadWrite))
        {
            db.Pairs().Skip(1).ToList().ForEach(pair => db.Put(pair.Key, [0xFF, 0xFF, 0xFF, 0xFF, 0]));
        }

        Fails.With(DbError.Damaged, () => _ = names.Count);
        Fails.With(DbError.WrongFormat, () => _ = names["ann"]);
        Assert.That(_store.Drop("names"));
    }

    [Test]
    public void Two_processes_share_a_store_and_every_snapshot_adds_up()
    {
        WorkerProcess.Race("store", Path, rounds: 40, () => CountOrders());
        Assert.That(CountOrders(), Is.EqualTo(80));
    }

    [Test]
    public void A_killed_process_loses_no_transaction_that_returned()
    {
        int returned = WorkerProcess.KillMidway("store", Path, "a", afterRounds: 30);
        Assert.That(CountOrders(), Is.InRange(returned, returned + 1));
    }

    [Test]
    public void The_first_version_opens()
    {
        using DbStore store = DbStore.Open(_scratch.CopyOf(Repository.PathOf("tests/Fixtures/store-1.db")));
        Assert.That(store.ListCollections(), Is.EqualTo(new[] { "codes", "names", "orders" }));
        Assert.That(store.GetDictionary<(string, int), Order>("orders")[("ann", 1)], Is.EqualTo(new Order("tea", 3.50m)));
        Assert.That(store.GetDictionary<string, long>("names", StringComparer.OrdinalIgnoreCase)["éMILE"], Is.EqualTo(7));
        Assert.That(store.GetDictionary<string, string>("codes", StringComparer.Ordinal).Keys.Last(), Is.EqualTo("ﬁ"));
        Assert.That(store.Verify(), Is.Empty);
    }

    private static DbDictionary<int, int> Numbers(DbStore store, string name, int count)
    {
        var numbers = store.GetDictionary(name, DbCodec.ForValue<int>(), keys: DbCodec.ForKey<int>());
        using DbCollectionTransaction transaction = store.BeginTransaction();
        for (int number = 0; number < count; number++)
        {
            numbers.Add(number, number);
        }

        transaction.Commit();
        return numbers;
    }

    private int CountOrders()
    {
        using DbStore snapshot = _store.OpenSnapshot();
        var orders = snapshot.GetDictionary<int, string>("orders");
        Assert.That(orders.Keys, Is.EqualTo(Enumerable.Range(0, orders.Count)));
        Assert.That(snapshot.GetDictionary<string, int>("totals"), Is.EquivalentTo(orders.Values.CountBy(name => name)));
        return orders.Count;
    }

    private sealed record Order(string Item, decimal Price);

    private sealed record Customer(string Name);

    private static class Later
    {
        public sealed record Order(string Item, decimal Price, string Note);
    }
}
