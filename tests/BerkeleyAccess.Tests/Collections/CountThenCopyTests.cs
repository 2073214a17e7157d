using System.Buffers;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>LINQ counts a collection and then copies it. These tests put a change between the two calls.</summary>
public class CountThenCopyTests
{
    private static readonly int[] Stored = [1, 2, 3, 4, 5];

    private Scratch _scratch;
    private List<DbCollection> _open;

    public enum Kind
    {
        Keys,
        HashValues,
        StoreValues,
        List,
    }

    public enum Writer
    {
        AfterUnsyncedChanges,
        AfterSync,
        AnotherHandle,
        TaskOfTheTransaction,
    }

    [SetUp]
    public void Start() => (_scratch, _open) = (new Scratch(), []);

    [TearDown]
    public void Check()
    {
        Assert.That(_open[0].Verify(), Is.Empty);
        _open.ForEach(collection => collection.Dispose());
        _scratch.Dispose();
    }

    [Test]
    public void The_copy_has_the_items_that_were_counted([Values] Kind kind, [Values] Writer writer, [Values] bool grows)
    {
        Numbers numbers = Open(kind);
        using IDisposable transaction = writer == Writer.TaskOfTheTransaction ? numbers.Collection.BeginTransaction() : null;
        Array.ForEach(Stored, numbers.Add);
        if (writer is Writer.AfterSync or Writer.AnotherHandle)
        {
            numbers.Collection.Sync();
        }

        Numbers changed = writer == Writer.AnotherHandle ? Open(kind) : numbers;
        using ManualResetEventSlim counted = new();
        Thread thread = new(() =>
        {
            counted.Wait();
            (grows ? changed.Add : changed.Remove)(grows ? -1 : 2);
            if (transaction is null)
            {
                changed.Collection.Sync();
            }
        });
        thread.Start();
        int[] copy = new int[numbers.Items.Count];
        counted.Set();
        thread.Join();
        numbers.Items.CopyTo(copy, 0);

        Assert.That(copy, Is.EquivalentTo(Stored));
        Assert.That(numbers.Items.ToList(), Has.Count.EqualTo(grows ? 6 : 4));
    }

    [Test]
    public void A_copy_shows_the_changes_of_its_own_thread([Values] Kind kind)
    {
        Numbers numbers = Open(kind);
        Array.ForEach(Stored, numbers.Add);
        int[] copy = new int[numbers.Items.Count];
        numbers.Remove(2);
        numbers.Items.CopyTo(copy, 0);
        Assert.That(copy, Is.EquivalentTo(new[] { 1, 3, 4, 5, 0 }));
    }

    [Test]
    public async Task A_count_that_its_flow_has_gone_on_from_costs_the_next_change_nothing()
    {
        _open.Add(DbList.Open<string>(_scratch["list"], values: DbCodec.Utf8.Filtered(new Unreadable())));
        ICollection<string> list = (DbList<string>)_open[0];
        list.Add("one");
        Assert.That(list.Count, Is.EqualTo(1));
        await Task.Factory.StartNew(() => list.Add("two"), TaskCreationOptions.LongRunning);
        Assert.That(Unreadable.Fetches, Is.Zero);
    }

    [Test]
    public void Several_counts_may_come_before_their_copies()
    {
        DbStore store = DbStore.Open(_scratch["store"], options: Patient);
        _open.Add(store);
        DbDictionary<int, int>[] all = [.. Stored.Select(name => store.GetDictionary<int, int>($"{name}"))];
        Array.ForEach(all, pairs => pairs[1] = 7);
        int[] copy = new int[all.Sum(pairs => pairs.Values.Count)];
        Stranger(() => Array.ForEach(all, pairs => pairs.Clear())).Finish();
        for (int index = 0; index < all.Length; index++)
        {
            all[index].Values.CopyTo(copy, index);
        }

        Assert.That(copy, Has.Length.EqualTo(all.Length).And.All.EqualTo(7));
    }

    [Test]
    public void A_count_of_none_is_followed_by_a_copy_of_none([Values] Kind kind)
    {
        Numbers numbers = Open(kind);
        int[] copy = new int[numbers.Items.Count];
        Stranger(() => numbers.Add(1)).Finish();
        Assert.DoesNotThrow(() => numbers.Items.CopyTo(copy, 0));
        Assert.That(numbers.Items.ToArray(), Is.EqualTo(new[] { 1 }));
    }

    [Test]
    public void Linq_invents_and_loses_nothing_beside_a_writer([Values] Kind kind, [Values] bool syncs)
    {
        Numbers numbers = Open(kind);
        Array.ForEach(Stored, numbers.Add);
        using CancellationTokenSource stop = new();
        Task writer = Stranger(() =>
        {
            for (int round = 0; !stop.IsCancellationRequested; round++)
            {
                (round % 2 == 0 ? numbers.Add : numbers.Remove)(9);
                if (syncs)
                {
                    numbers.Collection.Sync();
                }
            }
        });
        try
        {
            for (int round = 0; round < 100; round++)
            {
                IEnumerable<int>[] copies =
                    [numbers.Items.ToList(), numbers.Items.ToArray(), numbers.Items.OrderBy(item => -item)];
                Assert.That(copies.Select(copy => copy.Where(item => item != 9).ToList()), Is.All.EquivalentTo(Stored));
            }
        }
        finally
        {
            stop.Cancel();
            writer.Finish();
        }
    }

    [Test]
    public void A_dictionary_copies_the_pairs_that_it_counted()
    {
        ICollection<KeyValuePair<int, int>> pairs = (DbDictionary<int, int>)Open(Kind.Keys).Collection;
        pairs.Add(new(1, 10));
        KeyValuePair<int, int>[] copy = new KeyValuePair<int, int>[pairs.Count];
        Stranger(pairs.Clear).Finish();
        pairs.CopyTo(copy, 0);
        Assert.That(copy, Is.EqualTo(new[] { KeyValuePair.Create(1, 10) }));
    }

    [Test]
    public void Any_tells_whether_there_is_an_item()
    {
        DbDictionary<int, int> pairs = (DbDictionary<int, int>)Open(Kind.StoreValues).Collection;
        using DbList<int> list = DbList.Open<int>(null);
        Assert.That((pairs.Any(), list.Any()), Is.EqualTo((false, false)));
        pairs.Add(1, 1);
        list.Add(1);
        Assert.That((pairs.Any(), list.Any()), Is.EqualTo((true, true)));
    }

    private Numbers Open(Kind kind)
    {
        string path = _scratch["numbers"];
        _open.Add(kind switch
        {
            Kind.List => DbList.Open<int>(path, options: Patient),
            Kind.StoreValues => DbStore.Open(path, options: Patient),
            _ => DbDictionary.Open<int, int>(path, info: kind == Kind.HashValues ? new HashInfo() : null, options: Patient),
        });
        if (_open[^1] is DbList<int> list)
        {
            return new(list, list, list.Add, item => list.Remove(item));
        }

        DbDictionary<int, int> pairs = _open[^1] as DbDictionary<int, int> ?? ((DbStore)_open[^1]).GetDictionary<int, int>("n");
        return new(pairs, kind == Kind.Keys ? pairs.Keys : pairs.Values, item => pairs[item] = item, item => pairs.Remove(item));
    }

    private sealed class Unreadable : IDbFilter
    {
        public static int Fetches { get; private set; }

        public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output) => output.Write(plain);

        public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output) => Fetches++;
    }

    private sealed record Numbers(DbCollection Collection, ICollection<int> Items, Action<int> Add, Action<int> Remove);
}
