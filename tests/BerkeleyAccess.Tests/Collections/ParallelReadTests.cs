using BerkeleyAccess.Collections;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

[TestFixture(false)]
[TestFixture(true)]
public class ParallelReadTests(bool inFile)
{
    private Scratch _scratch;

    private string Path => inFile ? _scratch["a"] : null;

    [SetUp]
    public void MakeFolder() => _scratch = new Scratch();

    [TearDown]
    public void RemoveFolder() => _scratch.Dispose();

    [Test]
    public void Others_read_the_last_commit_while_a_transaction_or_a_scope_is_inside_a_call([Values] bool isTransaction)
    {
        using DbDictionary<string, int> tags = DbDictionary.Open<string, int>(
            Path, info: new BTreeInfo { Duplicates = true }, options: Impatient);
        tags.AddLast("a", 1);
        tags.AddLast("a", 2);
        tags["b"] = 3;
        tags.Sync();
        string before = Describe();

        using (isTransaction ? tags.BeginTransaction() : tags.LockExclusive())
        {
            tags.Clear();
            tags["b"] = 4;
            Assert.That(Elsewhere(Describe), Is.EqualTo(before));
            tags.GetOrAdd("c", _ => Elsewhere(Describe) == before ? 1 : 0);
            Assert.That((tags.Count, tags["c"]), Is.EqualTo((2, 1)));
        }

        Assert.That(Elsewhere(() => tags["b"]), Is.EqualTo(isTransaction ? 3 : 4));
        Assert.That(tags.Verify(), Is.Empty);

        string Describe() => string.Join(' ', [
            tags.Count, tags["b"], tags.ContainsKey("c"), tags.CountValues("a"), tags.ContainsPair("a", 2), tags.Last(),
            .. tags.GetValues("a"), .. tags.Keys, .. tags.Range("a", "c").Reverse(), .. tags.Prefix("a"), tags.Verify().Count]);
    }

    [Test]
    public void Others_read_the_last_commit_of_a_list_during_a_transaction()
    {
        using var list = inFile ? LineFile.Open(Path, options: Impatient) : DbList.Open<string>(null, options: Impatient);
        list.AddRange(["a", "b", "c"]);
        using (list.BeginTransaction())
        {
            list.Shift();
            list[0] = "x";
            Assert.That(
                Elsewhere(() => $"{list.Count} {list[1]} {list.IndexOf("c")} {string.Concat(list.ToArray())} {list.First()}"),
                Is.EqualTo("3 b 2 abc a"));
            Assert.That(list, Is.EqualTo(new[] { "x", "c" }));
        }

        Assert.That(list.Verify(), Is.Empty);
    }

    [Test]
    public void A_change_that_is_not_synced_is_seen_by_threads_that_have_been_using_readers()
    {
        using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(Path, options: Patient);
        for (int round = 1; round <= 3; round++)
        {
            using (numbers.BeginTransaction())
            {
                Assert.That(Elsewhere(() => numbers.Count), Is.EqualTo(round - 1));
            }

            numbers[round] = round;
            Task<int> other = null;
            numbers.AddOrUpdate(round, 0, (_, value) =>
            {
                other = Waiting(() => numbers.Count);
                return value;
            });
            Assert.That(other.Finish(), Is.EqualTo(round));
        }

        Assert.That(numbers.Verify(), Is.Empty);
    }

    [Test]
    public void A_scope_over_changes_that_are_not_synced_keeps_readers_waiting_until_it_syncs()
    {
        using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(Path, options: Patient);
        numbers[1] = 1;
        using (numbers.LockExclusive())
        {
            Task<int> other = Waiting(() => numbers.Count);
            numbers[2] = 2;
            numbers.Sync();
            numbers[3] = 3;
            Assert.That(other.Finish(), Is.EqualTo(2));
        }

        Assert.That(numbers.Verify(), Is.Empty);
    }

    [Test]
    public void A_read_on_a_reader_allocates_nothing()
    {
        using DbDictionary<long, long> numbers = DbDictionary.Open<long, long>(Path, options: Impatient);
        numbers[1] = 1;
        using (numbers.BeginTransaction())
        {
            // The least of several rounds, because the first ones open the reader and fill its cache.
            Assert.That(Elsewhere(() => Enumerable.Range(0, 10).Min(_ => Allocated())), Is.Zero);
        }

        Assert.That(numbers.Verify(), Is.Empty);

        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            for (int key = 0; key < 100; key++)
            {
                numbers.TryGetValue(key, out _);
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
    }

    [Test]
    public void More_threads_than_readers_never_see_a_rollback_nor_go_back_in_time()
    {
        const int Commits = 100;
        using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(Path, options: Patient);
        numbers[0] = 0;
        int published = 0;
        Task[] threads = [.. Enumerable.Range(0, ReaderPool.Capacity + 2).Select(_ => Stranger(() =>
        {
            for (int seen = 0; seen < Commits; Thread.Yield())
            {
                int least = Math.Max(seen, Volatile.Read(ref published));
                seen = numbers[0];
                Assert.That(seen, Is.AtLeast(least));
            }
        }))];
        for (int value = 1; value <= Commits; value++)
        {
            using (numbers.BeginTransaction())
            {
                numbers[0] = -1;
            }

            using (DbCollectionTransaction transaction = value % 2 == 0 ? numbers.BeginTransaction() : null)
            {
                numbers[0] = value;
                transaction?.Commit();
            }

            Volatile.Write(ref published, value);
        }

        Task.WhenAll(threads).Finish();
        Assert.That(numbers.Verify(), Is.Empty);
    }

    [Test]
    public void Closing_closes_the_readers()
    {
        DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(Path, options: Impatient);
        Db reader;
        using (numbers.BeginTransaction())
        {
            reader = Elsewhere(() =>
            {
                using Lease lease = numbers.Dispatcher.Read();
                return lease.Db;
            });
        }

        reader.AssertSound();
        numbers.Dispose();
        Assert.Throws<ObjectDisposedException>(() => reader.Count());
        Assert.Throws<ObjectDisposedException>(() => numbers.ContainsKey(1));
        Assert.That(Directory.GetFiles(_scratch.Folder), Has.Length.EqualTo(inFile ? 1 : 0));
    }

    [Test]
    public void A_snapshot_of_a_dictionary_stays_at_its_commit_and_outlives_it([Values] bool isHash)
    {
        var numbers = DbDictionary.Open<int, int>(Path, info: isHash ? new HashInfo() : null, options: Impatient);
        numbers[1] = 1;
        using DbCollectionTransaction transaction = numbers.BeginTransaction();
        numbers[2] = 2;
        using DbDictionary<int, int> snapshot = Elsewhere(numbers.OpenSnapshot);
        transaction.Commit();
        numbers.Remove(1);
        numbers.Dispose();

        Assert.That((snapshot.IsReadOnly, snapshot.Count, snapshot.All().Single().Key), Is.EqualTo((true, 1, 1)));
        Fails.With(DbError.ReadOnly, () => snapshot[3] = 3);
        Assert.That(snapshot.Verify(), Is.Empty);
    }

    [Test]
    public void A_snapshot_of_a_list_stays_at_its_commit()
    {
        using DbList<int> list = DbList.Open<int>(Path, options: Impatient);
        list.AddRange([1, 2]);
        list.Sync();
        using DbList<int> snapshot = list.OpenSnapshot();
        list.Shift();
        list.Sync();

        Assert.That(snapshot, Is.EqualTo(new[] { 1, 2 }));
        Fails.With(DbError.ReadOnly, () => snapshot.Add(3));
        Assert.That(snapshot.Verify().Concat(list.Verify()), Is.Empty);
    }
}
