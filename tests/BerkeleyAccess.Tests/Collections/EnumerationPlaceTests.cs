using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>Enumerations whose steps run on different handles.</summary>
public class EnumerationPlaceTests
{
    [Test]
    public void Edits_that_cancel_out_leave_a_line_enumeration_on_its_line()
    {
        using Scratch scratch = new();
        File.WriteAllText(scratch["a"], "a\nb\nc\nd\n");
        using LineFile lines = LineFile.Open(scratch["a"], OpenFlags.ReadWrite, options: Impatient);
        using IEnumerator<string> walk = lines.GetEnumerator();
        walk.MoveNext();
        lines.Insert(0, "x");
        walk.MoveNext();
        lines.RemoveAt(0);
        lines.Sync();
        using (lines.LockShared())
        {
            Assert.That(Elsewhere(() => walk.MoveNext() ? walk.Current : null), Is.EqualTo("c"));
        }

        Assert.That(lines.Verify(), Is.Empty);
    }

    [Test]
    public void A_list_enumeration_ignores_a_transaction_that_builds_on_a_commit_still_in_the_log()
    {
        using Scratch scratch = new();
        WatchedDisk disk = new();
        DbOptions options = Impatient with { Durability = Durability.Logged, Disk = disk };
        RecnoInfo tree = new() { TreeFile = scratch["a"] };
        using DbList<int> list = DbList.Open<int>(null, info: tree, options: options);
        using DbList<int> other = DbList.Open<int>(null, info: tree, options: options);
        list.AddRange([1, 2, 3]);
        list.Sync();
        using IEnumerator<int> walk = list.GetEnumerator();
        walk.MoveNext();
        other.Add(4);
        DbCollectionTransaction? transaction = null;
        disk.DuringNextSync(() =>
        {
            transaction = list.BeginTransaction();
            list.Insert(0, 0);
            Assert.That(Elsewhere(() => walk.MoveNext() ? walk.Current : -1), Is.EqualTo(2));
        });

        other.Sync();
        transaction!.Commit();
        Assert.That(walk.MoveNext() ? walk.Current : -1, Is.EqualTo(3));
        Assert.That(list.Verify(), Is.Empty);
    }

    [TestCase(false, true, false)]
    [TestCase(true, false, false)]
    [TestCase(true, true, false)]
    [TestCase(true, true, true)]
    public void An_enumeration_of_duplicates_goes_on_beside_a_later_transaction(bool inFile, bool areEqual, bool isBeingCommitted)
    {
        using Scratch scratch = new();
        WatchedDisk disk = new();
        DbOptions options = Impatient with { Durability = new DbOptions().Durability, Disk = disk };
        using DbDictionary<int, int> pairs = DbDictionary.Open<int, int>(
            inFile ? scratch["a"] : null, info: new BTreeInfo { Duplicates = true, PageSize = 512 }, options: options);
        List<int> values = [.. Enumerable.Range(0, 300).Select(number => areEqual ? 7 : number)], seen = [];
        values.ForEach(value => pairs.AddLast(1, value));
        using IEnumerator<int> walk = pairs.Values.GetEnumerator();
        Take(100);
        pairs.AddFirst(1, 7);
        pairs.Sync();
        using (DbCollectionTransaction transaction = pairs.BeginTransaction())
        {
            pairs.Remove(1);
            if (isBeingCommitted)
            {
                disk.DuringNextSync(() => Elsewhere(() => Take(50)));
            }
            else
            {
                Elsewhere(() => Take(50));
            }

            transaction.Commit();
        }

        Take(1000);
        Assert.That(seen, Is.EqualTo(values));
        Assert.That(pairs.Verify(), Is.Empty);

        int Take(int count)
        {
            for (; count > 0 && walk.MoveNext(); count--)
            {
                seen.Add(walk.Current);
            }

            return count;
        }
    }

    [Test]
    public void An_enumeration_of_duplicates_that_begins_during_a_transaction_is_of_the_last_commit()
    {
        using DbDictionary<int, int> pairs =
            DbDictionary.Open<int, int>(null, info: new BTreeInfo { Duplicates = true }, options: Impatient);
        pairs.AddLast(1, 7);
        pairs.AddLast(1, 7);
        pairs.AddLast(1, 8);
        using IEnumerator<int> walk = pairs.Values.GetEnumerator();
        using (DbCollectionTransaction transaction = pairs.BeginTransaction())
        {
            pairs.Remove(1);
            Assert.That(Elsewhere(walk.MoveNext));
            transaction.Commit();
        }

        Assert.That(
            Enumerable.Range(0, 3).Select(_ => walk.MoveNext() ? walk.Current : 0).ToList(), Is.EqualTo(new[] { 7, 8, 0 }));
        Assert.That(pairs.Verify(), Is.Empty);
    }
}
