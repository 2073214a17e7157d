using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>Random calls against a model. The files grow, shrink to nothing and grow again.</summary>
public sealed class WritingModelTests : ScratchTests
{
    private static readonly int[] Deletions = [0, 1, 4, 10, 2];

    [TestCaseSource(typeof(Kinds), nameof(Kinds.Keyed))]
    public void A_btree_or_a_hash_table_answers_as_a_list_does(string kind)
    {
        foreach (int seed in Cases.Seeds(1))
        {
            using Db db = Kinds.Open(seed % 2 == 0 ? null : Scratch[$"{seed}.db"], kind);
            KeyedModel model = new(db, new Random(seed));
            foreach (int deletions in Deletions)
            {
                model.Run(600, deletions);
                model.Check();
                model.RunAndRollBack(80, deletions);
            }

            model.Check();
            model.Clear();
            model.Run(100, 2);
            model.Check();
        }
    }

    [TestCaseSource(typeof(Kinds), nameof(Kinds.Keyed))]
    public void The_real_library_and_this_one_take_turns_on_a_file(string kind)
    {
        foreach (int seed in Cases.Seeds(1))
        {
            (Random random, string path) = (new(seed), Scratch[$"{seed}.db"]);
            foreach (int deletions in (int[])[0, 2, 9])
            {
                List<(byte[] Key, byte[] Value)> pairs;
                using (Db db = Kinds.Open(path, kind))
                {
                    KeyedModel model = new(db, random);
                    model.Run(900, deletions);
                    model.Check();
                    pairs = db.Pairs();
                }

                Db53.AssertHolds(path, pairs);

                // Prefixes of long keys go first, because the real library's own splits would make it lose them.
                IEnumerable<byte[]> doomed = pairs.Select(pair => pair.Key).DistinctBy(Convert.ToHexString)
                    .Where(key => key is [] or [(byte)'1', _] or [(byte)'1', _, _] || random.Next(3) == 0);
                Db53.Run(path, [
                    .. doomed.Select(key => ("del", key, Array.Empty<byte>())),
                    .. Enumerable.Range(0, 300).Select(i => ("put", $"{20 + (i % 70)}".Bytes(), $"{deletions}/{i}".Bytes())),
                ]);
                Assert.That(Samples.Read(path).Lines(), Is.EqualTo(Db53.Dump(path).Lines()));
            }
        }
    }

    [TestCaseSource(typeof(Kinds), nameof(Kinds.Numbered))]
    public void A_recno_answers_as_a_list_does_and_the_real_library_agrees(string kind)
    {
        foreach (int seed in Cases.Seeds(1))
        {
            (Random random, string path) = (new(seed), Scratch[$"{seed}.db"]);
            List<byte[]?> records = [];
            foreach (int deletions in Deletions)
            {
                using (Db db = Kinds.Open(path, kind))
                {
                    ChangeRecords(db, records, random, deletions);
                    Assert.That((db.GetLastRecordNumber(), db.Count()), Is.EqualTo((records.Count, records.Count(Exists))));
                    Assert.That(db.Pairs().Lines(), Is.EqualTo(PairsOf(records).Lines()));
                    db.AssertSound();
                }

                if (seed == 1)
                {
                    Db53.AssertHolds(path, PairsOf(records));
                    records.AddRange([null, new byte[30]]);
                    Db53.Run(path, [("put", BitConverter.GetBytes(records.Count), new byte[30])]);
                }
            }
        }
    }

    private static bool Exists(byte[]? record) => record is not null;

    private static List<(byte[] Key, byte[] Value)> PairsOf(List<byte[]?> records) =>
        [.. records.Index().Where(record => Exists(record.Item))
            .Select(record => (BitConverter.GetBytes(record.Index + 1), record.Item!))];

    private static void ChangeRecords(Db db, List<byte[]?> records, Random random, int deletions)
    {
        (RecnoInfo info, int at, bool isDeleted) = ((RecnoInfo)db.Info, -1, false);
        using DbCursor cursor = db.OpenCursor();
        db.Count();
        for (int call = 0; call < 1500; call++)
        {
            (int index, int choice) = (random.Next(records.Count + (random.Next(9) == 0 ? 40 : 1)), random.Next(16));
            byte[] value = random.GetItems("abc"u8, random.Next(info.FixedLength ? 31 : random.Next(20) == 0 ? 1200 : 90));
            byte[] stored = [.. value, .. Enumerable.Repeat((byte)7, info.FixedLength ? 30 - value.Length : 0)];
            if (choice < deletions)
            {
                bool exists = Exists(records.ElementAtOrDefault(index));
                Assert.That(db.Delete((uint)index + 1) == DbStatus.Success, Is.EqualTo(exists));
                if (exists && info.Sleepycat!.Renumber)
                {
                    records.RemoveAt(index);
                    (at, isDeleted) = (index < at ? at - 1 : at, isDeleted || index == at);
                }
                else if (exists)
                {
                    records[index] = null;
                }
            }
            else if (choice < 8 && info.Sleepycat!.Renumber && index < records.Count)
            {
                db.Put((uint)index + 1, value, R_IBEFORE);
                records.Insert(index, stored);
                at += index < at + (isDeleted ? 0 : 1) ? 1 : 0;
            }
            else if (choice < 12)
            {
                db.Put((uint)index + 1, value);
                records.AddRange(new byte[]?[Math.Max(0, index + 1 - records.Count)]);
                records[index] = stored;
            }
            else
            {
                int next = choice switch
                {
                    12 => records.FindIndex(Math.Min(index, records.Count), Exists),
                    13 => records.Take(at < 0 ? records.Count : at).ToList().FindLastIndex(Exists),
                    _ => records.FindIndex(Math.Min(isDeleted ? at : at + 1, records.Count), Exists),
                };
                bool isFound = choice == 12 ? cursor.Seek(BitConverter.GetBytes(index + 1), out DbPair pair)
                    : choice == 13 ? cursor.Previous(out pair)
                    : cursor.Next(out pair);
                Assert.That(isFound ? pair.RecordNumber == next + 1 && pair.Value.SequenceEqual(records[next]) : next < 0);
                (at, isDeleted) = isFound ? (next, false) : (at, isDeleted);
            }
        }
    }
}
