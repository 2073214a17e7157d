using CsCheck;

namespace BerkeleyAccess.Tests.Handle;

public class RangeTests
{
    private static readonly Gen<byte[]> Keys = Gen.OneOfConst<byte>(0, 1, 97, 254, 255).Array[0, 4];
    private static readonly Comparer<byte[]> ByBytes = Comparer<byte[]>.Create((left, right) => left.AsSpan().SequenceCompareTo(right));

    [Test]
    public void Ranges_and_prefixes_match_a_sorted_list([Values] bool hasComparer, [Values] bool duplicates) =>
        Gen.Select(Keys.Array[0, 300], Keys, Keys).Check(60, input =>
        {
            (byte[][] keys, byte[] first, byte[] end) = input;
            BTreeInfo info = new() { PageSize = 512, Duplicates = duplicates, Compare = hasComparer ? LongestFirst : null };
            using Db db = Db.Open(null, OpenFlags.ReadWrite, info);
            Array.ForEach(keys, key => db.Put(key, "value"u8));
            Comparer<byte[]> order = hasComparer ? Comparer<byte[]>.Create((left, right) => LongestFirst(left, right)) : ByBytes;
            List<byte[]> sorted = duplicates ? [.. keys.Order(order)] : [.. new SortedSet<byte[]>(keys, order)];

            AssertBothWays(db.All(), sorted);
            AssertBothWays(db.From(first), sorted.Where(key => order.Compare(key, first) >= 0));
            AssertBothWays(db.Before(end), sorted.Where(key => order.Compare(key, end) < 0));
            AssertBothWays(db.Range(first, end), sorted.Where(key => order.Compare(key, first) >= 0 && order.Compare(key, end) < 0));
            AssertBothWays(db.Prefix(first), sorted.Where(key => key.AsSpan().StartsWith(first)));
            db.AssertSound();
        });

    [Test]
    public void Nested_loops_allocate_nothing()
    {
        using Db db = Db.Open(null, OpenFlags.ReadWrite, new BTreeInfo());
        Array.ForEach(["ant", "ape", "bat", "bee", "cat"], word => db.Put(word.Bytes(), []));
        long Loop()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            int pairs = 0;
            foreach (DbPair outer in db.Range("a"u8, "c"u8))
            {
                foreach (DbPair _ in db.Prefix(outer.Key[..1]).Reverse())
                {
                    pairs++;
                }
            }

            long allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            Assert.That(pairs, Is.EqualTo(8));
            return allocated;
        }

        Assert.That(Enumerable.Range(0, 10).Min(_ => Loop()), Is.Zero);
        db.AssertSound();
    }

    [Test]
    public void A_second_call_during_a_call_throws_and_harms_nothing()
    {
        Db? db = null;
        Exception? fromOtherThread = null;
        int Meddle(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right)
        {
            fromOtherThread = Task.Run(() => db!.Put("x"u8, [])).ContinueWith(task => task.Exception).Result;
            return left.SequenceCompareTo(right);
        }

        using (db = Db.Open(null, OpenFlags.ReadWrite, new BTreeInfo { Compare = Meddle }))
        {
            db.Put("a"u8, []);
            db.Put("b"u8, []);
            Assert.That(fromOtherThread?.InnerException, Is.TypeOf<InvalidOperationException>());
            Assert.That(db.Pairs(), Has.Count.EqualTo(2));
            db.AssertSound();
        }
    }

    private static int LongestFirst(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        left.Length != right.Length ? right.Length - left.Length : right.SequenceCompareTo(left);

    private static void AssertBothWays(DbRange range, IEnumerable<byte[]> expected)
    {
        Assert.That(range.Pairs().Select(pair => Convert.ToHexString(pair.Key)), Is.EqualTo(expected.Select(Convert.ToHexString)));
        Assert.That(range.Reverse().Pairs().Select(pair => Convert.ToHexString(pair.Key)), Is.EqualTo(expected.Reverse().Select(Convert.ToHexString)));
    }
}
