namespace BerkeleyAccess.Tests.BTree;

/// <summary>The real db 1.85 judges our files, and we read and extend its files.</summary>
public sealed class BTreeCompatibilityTests : BTreeFixture
{
    // db 1.85 scrambles a short key's overflow value in the other byte order, so those trees have none.
    private static readonly TestCaseData[] Layouts =
    [
        new(512, ByteOrder.Host, 1500), new(4096, ByteOrder.Host, 9000), new(32768, ByteOrder.Host, 40_000),
        new(512, ByteOrder.BigEndian, 60), new(4096, ByteOrder.BigEndian, 500),
    ];

    [TestCaseSource(nameof(Layouts))]
    public void We_and_the_real_library_take_turns_on_one_file(int pageSize, ByteOrder byteOrder, int longestValue)
    {
        Random random = new(pageSize);
        SortedDictionary<byte[], byte[]> model = new(ByBytes);
        Db185 real = Db185.BTree(FilePath, pageSize, byteOrder);
        for (int turn = pageSize == 4096 ? 1 : 0; turn < 4; turn++)
        {
            List<byte[]> deleted = [.. model.Keys.Skip(random.Next(model.Count / 2)).Take(model.Count / 3)];
            List<(byte[] Key, byte[] Value)> added = [.. Enumerable.Range(0, 1500).Select(number =>
                (Key(random.Next(5000)), Filler(random.Next(number % 20 == 0 ? longestValue : 60), number)))];
            added.ForEach(pair => model[pair.Key] = pair.Value);
            deleted.ForEach(key => model.Remove(key));
            if (turn % 2 == 0)
            {
                using Db writer = Open(new BTreeInfo { PageSize = pageSize, ByteOrder = byteOrder });
                PutAll(writer, added);
                deleted.ForEach(key => writer.Delete(key));
            }
            else
            {
                real.Put(added);
                real.Delete(deleted);
            }

            List<(byte[] Key, byte[] Value)> expected = [.. model.Select(pair => (pair.Key, pair.Value))];
            AssertSame(real.Scan(), expected);
            AssertSame(real.Scan(reverse: true), Enumerable.Reverse(expected));
            AssertSame(model.Keys.Zip(real.Get(model.Keys)), expected);
            using Db reader = Db.Open(FilePath, OpenFlags.ReadOnly, new BTreeInfo());
            AssertHolds(reader, expected);
        }
    }

    [Test]
    public void The_real_library_adds_duplicates_to_keys_that_we_deleted_and_stored_again()
    {
        byte[][] keys = [.. Enumerable.Range(0, 300).Select(Key)];
        using (Db writer = Open(SmallPages with { Duplicates = true }))
        {
            Array.ForEach(keys, key => writer.Put(key, "first"u8));
            foreach (byte[] key in keys)
            {
                writer.Delete(key);
                writer.Put(key, "again"u8);
            }
        }

        Db185 real = Db185.BTree(FilePath, duplicates: true);
        real.Put(keys.Select(key => (key, Filler(40))));
        using Db reader = Db.Open(FilePath);
        reader.AssertSound();
        Assert.That(keys.Select(key => reader.CountValues(key)), Is.All.EqualTo(2));
    }

    [Test]
    public void The_real_library_reads_and_refills_a_tree_whose_pages_we_merged(
        [Values] bool weFill, [Values] bool duplicates, [Values(100, 2500)] int keptOneIn)
    {
        List<(byte[] Key, byte[] Value)> pairs = Numbered(10_000);
        List<(byte[] Key, byte[] Value)> kept = [.. pairs.Where((_, number) => number % keptOneIn == 0)];
        (byte[] Key, byte[] Value)[] deleted = Shuffled(pairs.Except(kept));
        Db185 real = Db185.BTree(FilePath, 512, duplicates: duplicates);
        if (!weFill)
        {
            real.Put(Shuffled(pairs));
        }

        using (Db db = Open(SmallPages with { Duplicates = duplicates }))
        {
            PutAll(db, weFill ? pairs : []);
            Array.ForEach(deleted, pair => db.Delete(pair.Key));
            Assert.That(db.GetStatistics().Depth, Is.EqualTo(keptOneIn == 100 ? 2 : 1));
        }

        AssertSame(real.Scan(reverse: true), Enumerable.Reverse(kept));
        AssertSame(kept.Select(pair => pair.Key).Zip(real.Get(kept.Select(pair => pair.Key))), kept);
        real.Put(deleted);
        real.Delete(kept.Select(pair => pair.Key));
        using Db reader = Db.Open(FilePath);
        AssertHolds(reader, deleted);
    }

    // db 1.85 puts a big key in the wrong place, so it is asked only to find and delete them.
    [Test]
    public void The_real_library_finds_and_deletes_our_big_keys()
    {
        List<(byte[] Key, byte[] Value)> pairs = Prefixed(Filler(600), Numbered(2000));
        using (Db writer = Open(SmallPages))
        {
            PutAll(writer, Shuffled(pairs));
        }

        Db185 real = Db185.BTree(FilePath);
        IEnumerable<byte[]> keys = pairs.Select(pair => pair.Key);
        AssertSame(keys.Zip(real.Get(keys)), pairs);
        real.Delete(keys.Take(1200));
        using Db db = Open();
        AssertHolds(db, pairs[1200..]);
        PutAll(db, Shuffled(pairs));
        AssertHolds(db, pairs);

        // Merged branches have taken big separators from their parents.
        List<(byte[] Key, byte[] Value)> kept = [.. pairs.Where((_, number) => number % 10 == 0)];
        Array.ForEach(Shuffled(pairs.Except(kept)), pair => db.Delete(pair.Key));
        db.Sync();
        AssertHolds(db, kept);
        AssertSame(kept.Select(pair => pair.Key).Zip(real.Get(kept.Select(pair => pair.Key))), kept);
    }

    [Test]
    public void Duplicates_pass_between_us_and_the_real_library([Values] bool weWrite)
    {
        List<(byte[] Key, byte[] Value)> pairs =
            [.. Shuffled(Numbered(2000)).Select((pair, number) => (Key(number % 7 * number % 40), pair.Key))];
        Db185 real = Db185.BTree(FilePath, 512, duplicates: true);
        if (weWrite)
        {
            using Db writer = Open(WithDuplicates);
            PutAll(writer, pairs);
        }
        else
        {
            real.Put(pairs);
        }

        List<(byte[] Key, byte[] Value)> scanned = real.Scan();
        Assert.That(real.Get(pairs.Select(pair => pair.Key)), Has.None.Null);
        using Db db = Open();
        AssertSame(db.Pairs(), scanned);
        foreach (IGrouping<string, (byte[] Key, byte[] Value)> run in scanned.GroupBy(pair => Convert.ToHexString(pair.Key)))
        {
            long before = db.Count();
            Assert.That(Get(db, run.First().Key), Is.EqualTo(run.First().Value));
            db.Delete(run.First().Key);
            Assert.That(before - db.Count(), Is.EqualTo(run.Count()));
            db.AssertSound();
        }

        Assert.That((scanned.Count, db.Count()), Is.EqualTo((2000, 0)));
    }

    [Test]
    public void Our_file_is_no_larger_than_that_of_the_real_library(
        [Values("ascending", "descending", "random", "words")] string order)
    {
        List<(byte[] Key, byte[] Value)> pairs = order switch
        {
            "ascending" => Numbered(30_000, 100),
            "descending" => [.. Enumerable.Reverse(Numbered(30_000, 100))],
            "random" => [.. Shuffled(Numbered(30_000, 100))],
            _ => [.. File.ReadLines(Needs.WordList()).Select(word => (word.Bytes(), Filler(4)))],
        };
        Db185.BTree(Scratch["real.db"], 4096).Put(pairs);
        using Db db = Open();
        PutAll(db, pairs);
        db.Sync();
        Assert.That(new FileInfo(FilePath).Length, Is.AtMost(new FileInfo(Scratch["real.db"]).Length));
        db.AssertSound();
    }

    [Test]
    public void A_file_of_the_corpus_gives_its_digest_also_after_growing_and_shrinking(
        [Values("krb5-t.le.db", "krb5-t.be.db", "pkgsrc-one_split.db", "global-slstatus-GRTAGS")] string name)
    {
        File.Move(Scratch.CopyOf(Needs.Corpus(name)), FilePath);
        using (Db db = Open())
        {
            Corpus.AssertDigest(name, db);
            db.AssertSound();
            PutAll(db, Shuffled(Numbered(2000, 200)));
            db.Sync();
            Numbered(2000).ForEach(pair => db.Delete(pair.Key));
        }

        using Db reopened = Open();
        Corpus.AssertDigest(name, reopened);
        reopened.AssertSound();
    }

    [TestCase("btree-3-little-endian.db", ByteOrder.LittleEndian)]
    [TestCase("btree-3-big-endian.db", ByteOrder.BigEndian)]
    public void A_file_that_the_first_release_wrote_is_read_and_extended(string name, ByteOrder byteOrder)
    {
        List<(byte[] Key, byte[] Value)> pairs =
            [.. Numbered(60), ("short".Bytes(), Filler(1200)), .. Prefixed(Filler(600), Numbered(4, 200))];
        File.Move(Scratch.CopyOf(Repository.Fixture(name)), FilePath);
        using Db db = Open();
        Assert.That(db.GetStatistics(), Has.Property("ByteOrder").EqualTo(byteOrder).And.Property("FreePages").EqualTo(2));
        AssertHolds(db, pairs);
        db.Put("more"u8, Filler(2000));
        db.Sync();
        AssertHolds(db, [.. pairs, ("more".Bytes(), Filler(2000))]);
    }
}
