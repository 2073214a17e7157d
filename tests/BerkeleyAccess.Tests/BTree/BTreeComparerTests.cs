using System.Text;

namespace BerkeleyAccess.Tests.BTree;

public sealed class BTreeComparerTests : BTreeFixture
{
    [Test]
    public void A_comparer_decides_the_order_and_which_keys_are_the_same()
    {
        using Db db = OpenWith("b=1 A=2 C=3 B=4", new BTreeInfo { Compare = IgnoreCase });
        Assert.That(Show(db), Is.EqualTo("A=2 B=4 C=3"));
        Assert.That(Get(db, "c".Bytes()), Is.EqualTo("3".Bytes()));
        db.AssertSound();
    }

    [Test]
    public void Without_a_prefix_function_a_comparer_sees_only_whole_keys()
    {
        using Db db = Open(SmallPages with { Compare = (a, b) => BitConverter.ToInt64(a).CompareTo(BitConverter.ToInt64(b)) });
        PutAll(db, Shuffled(Enumerable.Range(-2000, 4000)).Select(number => (BitConverter.GetBytes((long)number), Filler(9))));
        Assert.That(db.Pairs().Select(pair => BitConverter.ToInt64(pair.Key)), Is.EqualTo(Enumerable.Range(-2000, 4000)));
        db.AssertSound();
    }

    [Test]
    public void A_prefix_function_makes_the_branches_smaller()
    {
        List<(byte[] Key, byte[] Value)> pairs =
            [.. Numbered(2000).Select(pair => ((byte[])[.. pair.Key, .. Filler(100)], pair.Value))];
        long PagesWith(KeyPrefix prefix)
        {
            BTreeInfo info = SmallPages with { Compare = (a, b) => a.SequenceCompareTo(b), Prefix = prefix };
            using Db db = Db.Open(null, OpenFlags.ReadWrite, info);
            PutAll(db, pairs);
            AssertHolds(db, pairs);
            return db.GetStatistics().Pages;
        }

        Assert.That(PagesWith((a, b) => a.CommonPrefixLength(b) + 1), Is.LessThan(PagesWith(null) * 0.85));
    }

    [Test]
    public void A_wrong_prefix_length_loses_nothing([Values(-1, 0, 4, int.MaxValue)] int answer)
    {
        using Db db = Open(SmallPages with { Prefix = (_, _) => answer });
        PutAll(db, Shuffled(Numbered(1000)));
        AssertHolds(db, Numbered(1000));
    }

    [Test]
    public void A_callback_that_throws_at_any_of_its_calls_changes_nothing([Values] bool duplicates)
    {
        int callsLeft = int.MaxValue, failures = 0;
        int Guarded(int answer) => --callsLeft < 0 ? throw new TimeoutException() : answer;
        using Db db = Open(SmallPages with
        {
            Duplicates = duplicates,
            Compare = (a, b) => Guarded(a.SequenceCompareTo(b)),
            Prefix = (a, b) => Guarded(a.CommonPrefixLength(b) + 1),
        });
        Random random = new(1);
        for (int step = 0; step < 400; step++)
        {
            byte[] key = Key(random.Next(duplicates ? 12 : 120)), other = Key(random.Next(120));
            byte[] value = Filler(random.Next(260), step);
            bool isSet = db.Seq(R_CURSOR, other, out _) == DbStatus.Success;
            Action[] changes =
            [
                () => db.Put(key, value), () => db.Put(key, value), () => db.Put(key, value, R_SETCURSOR),
                () => db.Append(key, value), () => db.Delete(other), () => db.Put(key, value, R_CURSOR),
                () => db.Delete([], R_CURSOR),
            ];
            Action change = changes[random.Next(isSet ? changes.Length : changes.Length - 2)];
            List<(byte[] Key, byte[] Value)> before = db.Pairs();
            for (int allowed = 0; !Succeeds(change, allowed); allowed++, failures++)
            {
                AssertSame(db.Pairs(), before);
            }
        }

        Assert.That(failures, Is.GreaterThan(1000));
        db.AssertSound();

        bool Succeeds(Action change, int allowed)
        {
            try
            {
                callsLeft = allowed;
                change();
                return true;
            }
            catch (TimeoutException)
            {
                return false;
            }
            finally
            {
                callsLeft = int.MaxValue;
            }
        }
    }

    [Test]
    public void Verify_notices_another_comparer()
    {
        OpenWith("a=1 B=2", new BTreeInfo { Compare = IgnoreCase }).Dispose();
        using Db db = Open();
        Assert.That(db.Verify().Single().Problem, Does.Contain("another comparer"));
    }

    private static int IgnoreCase(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        string.Compare(Encoding.UTF8.GetString(left), Encoding.UTF8.GetString(right), StringComparison.OrdinalIgnoreCase);
}
