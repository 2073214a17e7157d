using BerkeleyAccess.Collections;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>Parallel reads of changes that are not synced.</summary>
public class DraftTests
{
    private static readonly Dictionary<string, DbInfo> Methods = new()
    {
        ["btree"] = new BTreeInfo { PageSize = 512 },
        ["swapped btree"] = new BTreeInfo { PageSize = 1000, ByteOrder = ByteOrder.BigEndian },
        ["classic hash"] = new HashInfo { BucketSize = 256, Format = HashFormat.Classic },
        ["hash that converts"] = new HashInfo { BucketSize = 512, ConvertAbove = 40_000, Seed = 1 },
    };

    private static IEnumerable<string> MethodNames => Methods.Keys;

    [Test]
    public void A_draft_shows_every_change_and_ends_with_the_next(
        [ValueSource(nameof(MethodNames))] string method, [Values] bool isInMemory, [Values(0, 1)] int cacheSize)
    {
        using Scratch scratch = new();
        using DbDictionary<int, string> pairs = DbDictionary.Open<int, string>(
            isInMemory ? null : scratch["a"], info: Methods[method] with { CacheSize = cacheSize }, options: Patient);
        Dictionary<int, string> model = [];
        Random random = new(cacheSize);
        for (int round = 0; round < 12; round++)
        {
            for (int change = 0; change < 60; change++)
            {
                int key = random.Next(400);
                model[key] = pairs[key] = new string((char)('a' + round), random.Next(8) == 0 ? 2000 : 30);
                key = random.Next(400);
                Assert.That(pairs.Remove(key), Is.EqualTo(model.Remove(key)));
            }

            Assert.That(pairs.Dispatcher.Draft.Readers, Is.Null);
            OpenDraft(pairs);
            Assert.That(Elsewhere(() => pairs.All().ToList()), Is.EquivalentTo(model));
            Assert.That(model.All(pair => pairs[pair.Key] == pair.Value) && pairs.Count == model.Count);
            Assert.That(pairs.Verify(), Is.Empty);
            Assert.That(pairs.Dispatcher.Draft.Readers, Is.Not.Null);
            if (round % 4 == 3)
            {
                pairs.Sync();
            }
        }
    }

    [Test]
    public void A_change_waits_for_the_reads_of_a_draft()
    {
        using DbDictionary<int, int> pairs = DbDictionary.Open<int, int>(null, options: Patient);
        pairs[1] = 1;
        OpenDraft(pairs);
        Task<int> change;
        using (Lease lease = pairs.Dispatcher.Read())
        {
            change = Waiting(() => pairs[2] = 2);
            Assert.That((lease.Db.Count(), change.IsCompleted), Is.EqualTo((1, false)));
        }

        change.Finish();
        Assert.That(Elsewhere(() => pairs.Count), Is.EqualTo(2));
        Assert.That(pairs.Verify(), Is.Empty);
    }

    [Test]
    public void An_enumeration_of_a_list_keeps_its_item_across_drafts()
    {
        using DbList<int> list = DbList.Open<int>(null, options: Patient);
        list.AddRange([1, 2, 3]);
        List<int> seen = [];
        foreach (int item in list)
        {
            seen.Add(item);
            list.Unshift(0);
            OpenDraft(list);
        }

        Assert.That(seen, Is.EqualTo(new[] { 1, 2, 3 }));
        Assert.That(list.Verify(), Is.Empty);
    }

    [Test]
    public void Threads_never_miss_a_change_that_has_returned()
    {
        const int Rounds = 20;
        using DbDictionary<int, int> pairs = DbDictionary.Open<int, int>(null, options: Patient);
        int stored = pairs[0] = 0;
        Task[] readers = [.. Enumerable.Range(0, 3).Select(_ => Stranger(() =>
        {
            for (int known = 0; known < Rounds;)
            {
                known = Volatile.Read(ref stored);
                Assert.That(pairs[0] >= known);
            }
        }))];
        for (int round = 1; round <= Rounds; round++)
        {
            OpenDraft(pairs);
            Volatile.Write(ref stored, pairs[0] = round);
        }

        Task.WhenAll(readers).Finish();
        Assert.That(pairs.Verify(), Is.Empty);
    }

    /// <summary>Does what enough reads that wait for each other would do.</summary>
    private static void OpenDraft(DbCollection collection)
    {
        collection.Dispatcher.Gate.Enter();
        Assert.That(Enumerable.Range(0, 1 << 17).Any(_ => collection.Dispatcher.Draft.NoteWait()));
        collection.Dispatcher.Gate.Exit();
    }
}
