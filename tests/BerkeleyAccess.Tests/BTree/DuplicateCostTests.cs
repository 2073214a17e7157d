namespace BerkeleyAccess.Tests.BTree;

/// <summary>Among very many values of one key, a call touches pages in proportion to the tree's depth.</summary>
public sealed class DuplicateCostTests : BTreeFixture
{
    private const int Values = 200_000, Calls = 300;

    [Test]
    public void Steps_and_changes_do_not_walk_the_keys_values([Values] bool areValuesEqual)
    {
        using Db db = Open(WithDuplicates);
        int made = 0;
        for (int count = 0; count < Values; count++)
        {
            db.AddLast("k"u8, NewValue());
        }

        PutAll(db, Prefixed("z".Bytes(), Numbered(500)));
        db.Sync();
        int depth = db.GetStatistics().Depth;
        using Db other = Open();
        using DbCursor cursor = db.OpenCursor();
        using (Assert.EnterMultipleScope())
        {
            AssertCheap("add last", () => db.AddLast("k"u8, NewValue()));
            AssertCheap("insert after the last", () => Assert.That(GoToLast() && cursor.InsertAfter(NewValue())));
            AssertCheap("delete last", () => Assert.That(GoToLast() && cursor.Delete()));
            AssertCheap("delete first", () => Assert.That(cursor.Seek("k"u8, out _) && cursor.Delete()));
            for (int count = 0; count < Values / 2; count++)
            {
                cursor.Next(out _);
            }

            // The first split here has to find its way. The next ones start from that.
            Enumerable.Range(0, 50).ToList().ForEach(_ => cursor.InsertAfter(NewValue()));
            AssertCheap("insert in the middle", () => Assert.That(cursor.InsertAfter(NewValue())));
            AssertCheap("delete in the middle", () => Assert.That(cursor.Next(out _) && cursor.Delete()));
            db.Sync();
            AssertCheap("step after a commit", () =>
            {
                other.Put("k"u8, NewValue());
                other.Sync();
                Assert.That(cursor.Next(out _));
            });
            if (!areValuesEqual)
            {
                GoToLast();
                AssertCheap("step after a commit that changed the leaf", () =>
                {
                    other.AddLast("k"u8, NewValue());
                    other.Sync();
                    Assert.That(cursor.Next(out DbPair pair) && pair.Value.SequenceEqual(BitConverter.GetBytes(made - 1)));
                });
            }
        }

        db.AssertSound();

        byte[] NewValue() => BitConverter.GetBytes(areValuesEqual ? 0 : made++);

        bool GoToLast() => cursor.Seek("l"u8, out _) && cursor.Previous(out _);

        void AssertCheap(string name, Action call)
        {
            long most = Enumerable.Range(0, Calls).Max(_ => PagesTouched(db, call));
            Assert.That(most, Is.AtMost(15 * depth), name);
        }
    }
}
