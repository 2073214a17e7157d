using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>Cursors in a file whose contents change under them. Each new state is made by the real library.</summary>
public sealed class ChangedFileTests : ScratchTests
{
    [TestCaseSource(typeof(Cases), nameof(Cases.Seeds), [3])]
    public void A_btree_cursor_finds_its_key_again(int seed)
    {
        Random random = new(seed);
        SortedSet<int> keys = [.. Enumerable.Range(0, 300)];
        using Db db = Open("btree", keys);
        using DbCursor cursor = db.OpenCursor();
        int at = 150;
        cursor.Seek(Key(at), out _);
        for (int round = 0; round < 12; round++)
        {
            keys = [.. Enumerable.Range(0, 300).Where(_ => random.Next(round % 4 + 2) == 0)];
            Rewrite("btree", keys);
            Assert.That(db.Count(), Is.EqualTo(keys.Count));
            Assert.That(cursor.Current(out DbPair pair), Is.EqualTo(keys.Contains(at)));
            for (int moves = random.Next(1, 60), step = (random.Next(2) * 2) - 1; moves > 0; moves--)
            {
                int[] ahead = [.. keys.Where(key => key * step > at * step).OrderBy(key => key * step)];
                Assert.That(step > 0 ? cursor.Next(out pair) : cursor.Previous(out pair), Is.EqualTo(ahead.Length > 0));
                at = ahead.FirstOrDefault(at);
                Assert.That(ahead.Length == 0 || pair.Key.SequenceEqual(Key(at)));
            }
        }

        db.AssertSound();
    }

    [Test]
    public void A_reader_follows_a_queue_for_more_pages_than_its_file_has()
    {
        using Db db = Open("btree", Enumerable.Range(0, 100));
        List<int> seen = [];
        for (int first = 100; first <= 800; first += 100)
        {
            while (db.Seq(R_NEXT, out DbPair pair) == DbStatus.Success)
            {
                seen.Add(int.Parse(pair.Key));
            }

            Rewrite("btree", Enumerable.Range(first, 100));
        }

        Assert.That(seen, Is.EqualTo(Enumerable.Range(0, 800)));
        db.AssertSound();
    }

    [Test]
    public void A_recno_cursor_keeps_its_number()
    {
        using Db db = Open("recno", Enumerable.Range(1, 300));
        db.Seq(R_CURSOR, 200, out _);
        Rewrite("recno", Enumerable.Range(1, 250), "db_pagesize=1024");
        Assert.That(db.Seq(R_NEXT, out DbPair pair) == DbStatus.Success && pair.Value.SequenceEqual(Key(201)));
        Rewrite("recno", Enumerable.Range(1, 50));
        Assert.That(db.Seq(R_NEXT, out _), Is.EqualTo(DbStatus.NotFound));
        Assert.That(db.Seq(R_PREV, out pair) == DbStatus.Success && pair.RecordNumber == 50);
        db.AssertSound();
    }

    private static byte[] Key(int number) => $"{number:d20}".Bytes();

    private Db Open(string type, IEnumerable<int> keys, string settings = "")
    {
        Rewrite(type, keys, settings);
        return Db.Open(Source);
    }

    /// <summary>Writes through a store, whose commit readers see at once. They would find another program's by polling.</summary>
    private void Rewrite(string type, IEnumerable<int> keys, string settings = "")
    {
        var pairs = keys.Select(key => (Key(key), Key(key)));
        string next = Db53.Load(Scratch["next.db"], type, pairs, $"db_pagesize=512 {settings}");
        using Storage.Store store = Storage.Store.Open(Source, OpenFlags.ReadWrite | OpenFlags.Create, Samples.Quick);
        store.AcquireWriteLock();
        store.Refresh();
        store.SetLength(0);
        store.Write(File.ReadAllBytes(next), 0);
        store.Commit();
        File.Delete(next);
    }
}
