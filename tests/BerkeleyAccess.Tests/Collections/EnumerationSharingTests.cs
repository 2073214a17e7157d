using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>Enumerations that move between a collection's own handle and its readers, as transactions come and go.</summary>
[TestFixture(false)]
[TestFixture(true)]
public class EnumerationSharingTests(bool inFile)
{
    private const int Items = 300, Uncommitted = -1;

    [Test]
    public void A_pair_that_lasts_is_given_once([Values("btree", "reversed", "hash", "converted")] string kind)
    {
        foreach (int seed in Cases.Seeds(4))
        {
            using Scratch scratch = new();
            DbInfo info = kind switch
            {
                "hash" => new HashInfo { BucketSize = 256 },
                "converted" => new HashInfo { BucketSize = 512, ConvertAbove = 9 * Items, Seed = 1 },
                _ => new BTreeInfo { PageSize = 512 },
            };
            using var pairs = DbDictionary.Open<int, int>(inFile ? scratch["a"] : null, info: info, options: Impatient);
            Random random = new(seed);

            // The lasting pairs have even keys, and the values from 0 up.
            for (int value = 0; value < Items; value++)
            {
                pairs[2 * value] = value;
            }

            List<int> seen = [];
            using var loop = (kind == "reversed" ? pairs.Reverse() : pairs.All()).GetEnumerator();
            Interleave(pairs, random, Step, isDoomed =>
            {
                int key = (2 * random.Next(Items)) + 1;
                if (random.Next(3) == 0)
                {
                    pairs.Remove(isDoomed ? key - 1 : key);
                }
                else
                {
                    pairs[key] = isDoomed ? Uncommitted : Items + random.Next(1 << 30);
                }
            });

            Assert.That(seen, Does.Not.Contain(Uncommitted));
            IEnumerable<int> lasting = seen.Where(value => value is >= 0 and < Items);
            Assert.That(
                info is HashInfo ? lasting.Order() : kind == "reversed" ? lasting.Reverse() : lasting,
                Is.EqualTo(Enumerable.Range(0, Items)));
            Assert.That(pairs.Verify(), Is.Empty);

            bool Step()
            {
                bool found = loop.MoveNext();
                seen.AddRange(found ? [loop.Current.Value] : []);
                return found;
            }
        }
    }

    [Test]
    public void A_list_stays_on_its_item([Values] bool isText)
    {
        foreach (int seed in Cases.Seeds(4))
        {
            using Scratch scratch = new();
            string path = inFile ? scratch["a"] : null;
            using DbList<string> list = isText && inFile
                ? LineFile.Open(path, options: Impatient)
                : DbList.Open<string>(path, options: Impatient);
            Random random = new(seed);
            string[] lasting = [.. Enumerable.Range(0, Items).Select(number => $"{number}")];
            list.AddRange(lasting);

            List<string> seen = [];
            using IEnumerator<string> loop = list.GetEnumerator();
            Interleave(list, random, Step, isDoomed =>
            {
                int index = random.Next(list.Count);
                if (isDoomed || list[index] == "passing")
                {
                    list.Splice(index, 1, Enumerable.Repeat(isDoomed ? "uncommitted" : "passing", 2 * random.Next(2)));
                }
                else
                {
                    list.Insert(index, "passing");
                }
            });

            Assert.That(seen.Where(item => item != "passing"), Is.EqualTo(lasting));
            Assert.That(list.Verify(), Is.Empty);

            bool Step()
            {
                bool found = loop.MoveNext();
                seen.AddRange(found ? [loop.Current] : []);
                return found;
            }
        }
    }

    [Test]
    public void One_that_begins_during_a_transaction_keeps_its_place_and_then_sees_its_own_changes()
    {
        using Scratch scratch = new();
        using DbList<int> list = DbList.Open<int>(inFile ? scratch["a"] : null, options: Impatient);
        list.AddRange([1, 2, 3, 4]);
        using IEnumerator<int> loop = list.GetEnumerator();
        using (DbCollectionTransaction transaction = list.BeginTransaction())
        {
            for (int count = 0; count < 2000; count++)
            {
                list.Unshift(0);
            }

            Assert.That(Elsewhere(() => (Next(loop), Next(loop))), Is.EqualTo((1, 2)));
            transaction.Commit();
        }

        Assert.That(Next(loop), Is.EqualTo(3));
        list[^1] = 5;
        list.Shift();
        Assert.That(Next(loop), Is.EqualTo(5));
        Assert.That(list.Verify(), Is.Empty);
    }

    private static T Next<T>(IEnumerator<T> loop) => loop.MoveNext() ? loop.Current : throw new InvalidOperationException();

    /// <summary>Steps a loop to its end, between changes that are unsynced, committed or (when told true) rolled back.</summary>
    private static void Interleave(DbCollection collection, Random random, Func<bool> step, Action<bool> change)
    {
        // It was taken outside every transaction, so what runs in it is another flow, though on this thread.
        ExecutionContext outside = ExecutionContext.Capture();
        for (bool more = true; more;)
        {
            int kind = random.Next(4);
            using DbCollectionTransaction transaction = kind >= 2 ? collection.BeginTransaction() : null;
            for (int turns = random.Next(8); turns > 0 && more; turns--)
            {
                if (kind > 0 && random.Next(2) == 0)
                {
                    change(kind == 3);
                }
                else
                {
                    ExecutionContext.Run(outside, _ => more = step(), null);
                }
            }

            if (kind == 2)
            {
                transaction.Commit();
            }
        }
    }
}
