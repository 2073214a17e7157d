namespace BerkeleyAccess.Tests.BTree;

/// <summary>What becomes of pages that deletes leave sparse.</summary>
public sealed class BTreeMergeTests : BTreeFixture
{
    [Test]
    public void Deleting_most_keys_evenly_frees_most_pages_for_reuse(
        [Values("ascending", "descending", "random", "cursor")] string order, [Values(512, 4096)] int pageSize)
    {
        List<(byte[] Key, byte[] Value)> pairs = Numbered(20_000, 40);
        using Db db = Open(new BTreeInfo { PageSize = pageSize });
        PutAll(db, pairs);
        DbStatistics full = db.GetStatistics();
        IEnumerable<int> doomed = Enumerable.Range(0, pairs.Count).Where(number => number % 20 != 0);
        foreach (int number in order == "random" ? Shuffled(doomed) : order == "descending" ? doomed.Reverse() : doomed)
        {
            db.Seq(R_CURSOR, Key(number), out _);
            db.Delete(Key(number), order == "cursor" ? R_CURSOR : None);
        }

        DbStatistics sparse = db.GetStatistics();
        Assert.That(sparse.Fill, Is.GreaterThan(0.4));
        Assert.That(sparse.FreePages, Is.GreaterThan(0.85 * full.Pages));
        Assert.That(sparse.Depth, Is.LessThan(full.Depth));

        List<(byte[] Key, byte[] Value)> later = Prefixed("z".Bytes(), Numbered(16_000, 39));
        PutAll(db, later);
        Assert.That(db.GetStatistics().Pages, Is.EqualTo(full.Pages));
        AssertHolds(db, [.. pairs.Where((_, number) => number % 20 == 0), .. later]);
    }

    [Test]
    public void Deleting_keys_with_many_values_merges_the_leaves_on_both_sides([Values] bool ascending)
    {
        using Db db = Open(WithDuplicates);
        int[] numbers = [.. Enumerable.Range(0, 300)];
        foreach (int number in numbers)
        {
            db.Put(Key(2 * number), Filler(8));
            PutAll(db, Enumerable.Repeat((Key((2 * number) + 1), Filler(8)), 50));
        }

        foreach (int number in ascending ? numbers : Enumerable.Reverse(numbers))
        {
            db.Delete(Key((2 * number) + 1));
        }

        Assert.That(db.GetStatistics().Fill, Is.GreaterThan(0.4));
        AssertHolds(db, numbers.Select(number => (Key(2 * number), Filler(8))));
    }

    [Test]
    public void A_tree_that_keeps_few_pairs_is_one_leaf_with_its_cursors([Values(0, 140, 600)] int stem, [Values] bool duplicates)
    {
        List<(byte[] Key, byte[] Value)> pairs = Prefixed(Filler(stem), Numbered(3000, 0));
        using Db db = Open(SmallPages with { Duplicates = duplicates });
        PutAll(db, Shuffled(pairs));
        using DbCursor onPair = db.OpenCursor(), inGap = db.OpenCursor();
        onPair.Seek(pairs[2000].Key, out _);
        inGap.Seek(pairs[1500].Key, out _);
        foreach (int number in Shuffled(Enumerable.Range(0, 3000).Except([1000, 2000])))
        {
            db.Delete(pairs[number].Key);
        }

        Assert.That(db.GetStatistics() is { Depth: 1 } left ? left.Pages - left.FreePages : -1, Is.EqualTo(stem > 512 ? 6 : 2));
        Assert.That(onPair.Current(out DbPair pair) && pair.Key.SequenceEqual(pairs[2000].Key));
        Assert.That(inGap.Previous(out pair) && pair.Key.SequenceEqual(pairs[1000].Key));
        AssertHolds(db, [pairs[1000], pairs[2000]]);
    }

    [Test]
    public void Deletes_touch_few_more_pages_than_gets([Values] bool inOrder)
    {
        using Db db = Open();
        PutAll(db, Numbered(30_000));
        byte[][] keys = [.. (inOrder ? [.. Numbered(30_000)] : Shuffled(Numbered(30_000))).Select(pair => pair.Key)];
        long gets = PagesTouched(db, () => Array.ForEach(keys, key => Get(db, key)));
        Assert.That(PagesTouched(db, () => Array.ForEach(keys, key => db.Delete(key))), Is.LessThan(1.1 * gets));
        AssertHolds(db, []);
    }
}
