namespace BerkeleyAccess.Tests.Collections;

/// <summary>What the layers above ask of a caller's own access method, which has none of the btree's shortcuts.</summary>
public class OwnMethodTests
{
    private const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;

    [Test]
    public void Values_are_added_last_through_rollbacks_and_deletes()
    {
        foreach (int seed in Cases.Seeds(3))
        {
            Random random = new(seed);
            using Db db = Db.Open(null, Writable, new WrappedBTreeInfo());
            Dictionary<string, List<string>> model = new() { ["a"] = [], ["b"] = [], ["c"] = [] };
            for (int step = 0; step < 600; step++)
            {
                (string key, List<string> values) = model.ElementAt(random.Next(model.Count));
                switch (random.Next(10))
                {
                    case 0 when values.Count > 0:
                        db.DeletePair(key.Bytes(), values[^1].Bytes());
                        values.RemoveAt(values.Count - 1);
                        break;
                    case 1:
                        using (db.BeginTransaction())
                        {
                            db.AddLast(key.Bytes(), "undone"u8);
                        }

                        break;
                    default:
                        values.Add($"value {step}");
                        db.AddLast(key.Bytes(), values[^1].Bytes());
                        break;
                }
            }

            Assert.That(
                db.Pairs().Select(pair => (pair.Key.Text(), pair.Value.Text())),
                Is.EqualTo(model.SelectMany(entry => entry.Value.Select(value => (entry.Key, value)))));
            db.AssertSound();
        }
    }

    [Test]
    public void Loading_many_values_of_one_key_takes_a_step_for_each([Values("a", "z")] string key)
    {
        WrappedBTreeInfo info = new();
        using Db db = Db.Open(null, Writable, info);
        db.Put("m"u8, "other"u8);
        string[] values = [.. Enumerable.Range(0, 1000).Select(number => $"{number}")];
        DbDump.Load(db, new MemoryStream(string.Concat(values.Select(value => $"{key}\t{value}\n")).Bytes()));

        Assert.That(info.Counts.Steps, Is.AtMost(values.Length));
        Assert.That(db.GetValues(key.Bytes()).Select(value => value.Text()), Is.EqualTo(values));
        db.AssertSound();
    }

    [Test]
    public void A_conversion_needs_only_its_put()
    {
        using Scratch scratch = new();
        using (Db source = Db.Open(scratch["source"], Writable, new BTreeInfo { Duplicates = true }))
        {
            source.Put("k"u8, "1"u8);
            source.Put("k"u8, "2"u8);
        }

        WrappedBTreeInfo info = new() { CanInsertDuplicates = false };
        Assert.That(DbMaintenance.Convert(scratch["source"], scratch["copy"], info), Is.EqualTo(2));
        using Db copy = Db.Open(scratch["copy"], info: info);
        Assert.That(copy.GetValues("k"u8).Select(value => value.Text()), Is.EquivalentTo(new[] { "1", "2" }));
        copy.AssertSound();
    }

    [Test]
    public void Many_finished_enumerations_leave_few_cursors_open()
    {
        WrappedBTreeInfo info = new();
        using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(null, info: info);
        numbers[1] = 1;
        List<IEnumerator<KeyValuePair<int, int>>> loops = [.. Enumerable.Range(0, 500).Select(_ => numbers.GetEnumerator())];
        loops.ForEach(loop => loop.MoveNext());
        Assert.That(info.Counts.OpenCursors, Is.AtLeast(500));

        loops.ForEach(loop => loop.Dispose());
        Assert.That(info.Counts.OpenCursors, Is.AtMost(20));
        Assert.That(numbers.Verify(), Is.Empty);
    }
}
