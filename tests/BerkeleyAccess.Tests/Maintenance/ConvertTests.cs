using BerkeleyAccess.Tests.Formats;
using BerkeleyAccess.Tests.Sleepycat;

namespace BerkeleyAccess.Tests.Maintenance;

public sealed class ConvertTests : ScratchTests
{
    [Test]
    public void A_long_record_is_padded_once_for_a_recno_of_fixed_length()
    {
        using Scratch scratch = new();
        byte[] record = [.. Enumerable.Repeat((byte)'r', 3 << 20)];
        File.WriteAllBytes(scratch["lines"], record);
        RecnoInfo target = new() { FixedLength = true, RecordLength = record.Length + 2 };
        DbMaintenance.Convert(scratch["lines"], scratch["tree"], target, new MaintenanceOptions { SourceInfo = new RecnoInfo() });

        using Db db = Db.Open(scratch["tree"]);
        Assert.That(db.Pairs().Single().Value.SequenceEqual([.. record, .. "  "u8]));
        db.AssertSound();
    }

    [Test]
    public void Every_format_converts_to_each_that_is_written(
        [ValueSource(typeof(Specimens), nameof(Specimens.All))] string kind,
        [Values("btree", "hash", "large-hash")] string target)
    {
        var pairs = Specimens.AsKeyed(kind, Specimens.Make(kind, Source));
        if (kind.Contains("duplicates") && target != "btree")
        {
            DatabaseException refusal =
                Fails.With(DbError.InvalidArgument, () => DbMaintenance.Convert(Source, Output, Specimens.InfoOf(target)));
            Assert.That(refusal.Message, Does.Contain("repeats a key"));
            AssertFolderHoldsOnly(Source);
            return;
        }

        Assert.That(DbMaintenance.Convert(Source, Output, Specimens.InfoOf(target)), Is.EqualTo(pairs.Count));
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs.ByKey()));
    }

    [Test]
    public void The_real_db_185_reads_what_was_an_rpm_database()
    {
        DbMaintenance.Convert(Needs.Corpus("rpm-libuuid-Packages"), Output, new BTreeInfo());
        Assert.That(Db185.BTree(Output).Scan().Lines(), Is.EqualTo(Samples.Read(Needs.Corpus("rpm-libuuid-Packages")).ByKey()));
    }

    [Test]
    public void Records_keep_their_numbers_in_a_recno_tree()
    {
        var pairs = Db53.Dump(Db53.Write(Source, "recno-thinned"));
        DbMaintenance.Convert(Source, Output, new RecnoInfo());
        Assert.That(Samples.Read(Output).Where(pair => pair.Value.Length > 0).Lines(), Is.EqualTo(pairs.Lines()));
    }

    [Test]
    public void Keys_are_never_dropped_for_a_recno()
    {
        Specimens.Make("btree", Source);
        Fails.With(DbError.InvalidArgument, () => DbMaintenance.Convert(Source, Output, new RecnoInfo()));
    }

    [Test]
    public void A_flat_file_and_a_sub_database_are_chosen_by_the_options()
    {
        File.WriteAllText(Scratch["lines"], "one\ntwo\n");
        DbMaintenance.Convert(Scratch["lines"], Output, new BTreeInfo(), new MaintenanceOptions { SourceInfo = new RecnoInfo() });
        var pairs = Samples.Read(Output);
        Assert.That(pairs.Select(pair => pair.Key.Text()), Is.EqualTo(new[] { "0000000001", "0000000002" }));
        Assert.That(pairs.Select(pair => pair.Value.Text()), Is.EqualTo(new[] { "one", "two" }));

        Db53.Load(Db53.Load(Source, "btree", pairs[..1], "database=a"), "hash", pairs[1..], "database=b");
        DbMaintenance.Convert(
            Source, Output, new BTreeInfo(), new() { Overwrite = true, SourceOptions = new() { SubDatabase = "b" } });
        Assert.That(Samples.Read(Output).Lines(), Is.EqualTo(pairs[1..].Lines()));
    }

    [Test]
    public void Keys_that_the_new_comparer_takes_for_one_are_refused()
    {
        Samples.Create(Source, new BTreeInfo(), [("A".Bytes(), []), ("a".Bytes(), [])]);
        BTreeInfo folded = new() { Compare = (left, right) => (left[0] | 0x20) - (right[0] | 0x20) };
        Fails.With(DbError.InvalidArgument, () => DbMaintenance.Convert(Source, Output, folded));
    }

    [Test]
    public void Damage_never_passes_for_the_end_of_the_records(
        [Values("btree", "hash", "large-hash", "recno-tree", "later-btree")] string kind)
    {
        var pairs = Specimens.Make(kind, Source, count: 150);
        byte[] sound = File.ReadAllBytes(Source);
        for (int at = Specimens.PageSize; at < sound.Length; at += Specimens.PageSize)
        {
            File.WriteAllBytes(Source, sound);
            Samples.Patch(Source, at, new byte[Specimens.PageSize]);
            try
            {
                Assert.That(
                    DbMaintenance.Convert(Source, Output, new BTreeInfo(), new() { Overwrite = true }), Is.EqualTo(pairs.Count));
            }
            catch (DatabaseException failure)
            {
                Assert.That(failure.Error, Is.EqualTo(DbError.Damaged));
            }
        }
    }

    [Test]
    public void A_long_value_is_never_held_whole([Values("btree", "hash", "large-hash", "recno-tree", "later")] string kind)
    {
        const int Length = 16 << 20, PageSize = 32768;
        byte[] value = new byte[Length];
        new Random(1).GetItems("0123456789abcdef"u8, value);
        if (kind == "later")
        {
            string[] arguments = ["-T", "-t", "btree", "-c", $"db_pagesize={PageSize}", Source];
            Child.Run(Needs.Program("db5.3_load"), arguments, [.. "k\n"u8, .. value, .. "\n"u8]).Succeeded();
        }
        else
        {
            Samples.Create(Source, Specimens.InfoOf(kind, PageSize), [("k".Bytes(), value)]);
        }

        // Frames come from the process's budget, which is made small here so that only a held value could show.
        DbOptions small = new() { Budget = new BerkeleyAccess.Memory.CacheBudget(1 << 20) };
        MaintenanceOptions options = new() { Overwrite = true, SourceOptions = small };
        Action[] calls =
        [
            () => DbMaintenance.Convert(Source, Output, new BTreeInfo { PageSize = PageSize }, options),
            () => DbMaintenance.Salvage(Source, Output, options),
        ];
        foreach (Action call in calls)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            call();
            Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(Length));
            Assert.That(Samples.Read(Output).Single().Value.AsSpan().SequenceEqual(value));
        }
    }
}
