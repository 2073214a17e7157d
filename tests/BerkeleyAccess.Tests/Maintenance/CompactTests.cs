using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Maintenance;

public sealed class CompactTests : ScratchTests
{
    [TestCaseSource(typeof(Specimens), nameof(Specimens.Writable))]
    public void Compacting_returns_space_and_keeps_records_and_settings(string kind)
    {
        var pairs =
            MakeSparse(Specimens.InfoOf(kind), kind.Contains("duplicates") ? Samples.WithDuplicates(3000) : Samples.Unique(3000));
        long before = new FileInfo(Source).Length;
        using Db other = Db.Open(Source);
        (DbInfo settings, DbFormat format) = (other.Info, other.Format);

        long saved = DbMaintenance.Compact(Source);
        Assert.That(saved, Is.GreaterThan(before / 4).And.EqualTo(before - new FileInfo(Source).Length));
        Assert.That(other.Pairs().ByKey(), Is.EqualTo(pairs.ByKey()));
        Assert.That((other.Info, other.Format), Is.EqualTo((settings, format)));
        other.AssertSound();
    }

    [Test]
    public void Links_and_open_writers_stay_with_the_file()
    {
        var pairs = MakeSparse(new BTreeInfo(), Samples.Unique(3000));
        Child.Run(Needs.Program("ln"), [Source, Output]).Succeeded();
        using (Db writer = Db.Open(Source, OpenFlags.ReadWrite))
        {
            Assert.That(DbMaintenance.Compact(Source), Is.Positive);
            writer.Delete(pairs[0].Key);
        }

        Assert.That(Samples.Read(Output).Lines(), Is.EqualTo(pairs[1..].Lines()));
        AssertFolderHoldsOnly(Source, Output);
    }

    [Test]
    public void A_tree_keeps_an_order_that_only_its_own_program_knows([Values] bool duplicates)
    {
        BTreeInfo info =
            new() { PageSize = 512, Duplicates = duplicates, Compare = (left, right) => right.SequenceCompareTo(left) };
        var pairs = MakeSparse(info, duplicates ? Samples.WithDuplicates(3000) : Samples.Unique(3000));
        Assert.That(DbMaintenance.Compact(Source), Is.Positive);
        Assert.That(Samples.Read(Source, info).Lines(), Is.EqualTo(pairs.Lines()));
    }

    [Test]
    public void Duplicates_keep_their_order_and_the_spellings_of_their_keys(
        [Values("compact", "compact blindly", "convert", "salvage")] string call)
    {
        BTreeInfo info = new() { PageSize = 512, Duplicates = true, Compare = (left, right) => (left[0] | 32) - (right[0] | 32) };
        Random random = new(1);
        byte[] ValueOf(int number) => $"{number}".PadLeft(number % 90 == 0 ? 1_100_000 : 9).Bytes();
        var pairs = MakeSparse(info, [.. Enumerable.Range(0, 900).Select(i => (random.GetItems("aAbB"u8, 1), ValueOf(i)))]);
        MaintenanceOptions options = new() { SourceInfo = call == "compact blindly" ? null : info };
        long done = call switch
        {
            "convert" => DbMaintenance.Convert(Source, Output, info, options),
            "salvage" => DbMaintenance.Salvage(Source, Output, options).Recovered,
            _ => DbMaintenance.Compact(Source, options),
        };
        Assert.That(done, Is.Positive);
        var copied = Samples.Read(File.Exists(Output) ? Output : Source, info);
        Assert.That(copied, Has.Count.EqualTo(pairs.Count));
        Assert.That(copied.Zip(pairs, (a, b) => a.Key.SequenceEqual(b.Key) && a.Value.SequenceEqual(b.Value)), Is.All.True);
    }

    [Test]
    public void A_table_needs_its_hash_function()
    {
        HashInfo info = new() { Hash = key => System.IO.Hashing.Crc32.HashToUInt32(key) };
        var pairs = MakeSparse(info, Samples.Unique(3000));
        Fails.With(DbError.WrongFormat, () => DbMaintenance.Compact(Source));
        Assert.That(DbMaintenance.Compact(Source, new MaintenanceOptions { SourceInfo = info }), Is.Positive);
        Assert.That(Samples.Read(Source, info).ByKey(), Is.EqualTo(pairs.ByKey()));
    }

    [Test]
    public void Cancelling_at_any_stage_leaves_the_file_as_it_was([Values(0.1, 0.95)] double stage)
    {
        MakeSparse(new BTreeInfo(), Samples.Unique(1000, longest: 700_000));
        byte[] before = File.ReadAllBytes(Source);
        using CancellationTokenSource stop = new();
        Watcher watcher = new(done => (done >= stage ? stop : null)?.Cancel());
        Assert.Throws<OperationCanceledException>(() => DbMaintenance.Compact(Source, new() { Progress = watcher }, stop.Token));
        Assert.That(File.ReadAllBytes(Source).SequenceEqual(before));
        AssertFolderHoldsOnly(Source);
    }

    [Test]
    public void A_file_that_is_tight_is_not_written()
    {
        MakeSparse(new BTreeInfo(), Samples.Unique(3000));
        DbMaintenance.Compact(Source);
        DateTime longAgo = new(2001, 1, 1, 0, 0, 0, DateTimeKind.Utc);
        File.SetLastWriteTimeUtc(Source, longAgo);
        Assert.That(DbMaintenance.Compact(Source), Is.Zero);
        Assert.That(File.GetLastWriteTimeUtc(Source), Is.EqualTo(longAgo));
    }

    [Test]
    public void Damaged_files_are_refused_untouched([Values("btree", "later-btree")] string kind)
    {
        Specimens.Make(kind, Source);
        Samples.Patch(Source, 2 * Specimens.PageSize, new byte[Specimens.PageSize]);
        byte[] before = File.ReadAllBytes(Source);
        Assert.That(Fails.With(DbError.Damaged, () => DbMaintenance.Compact(Source)).Message, Does.Contain("bdb salvage"));
        Assert.That(File.ReadAllBytes(Source).SequenceEqual(before));
        AssertFolderHoldsOnly(Source);
    }

    private List<(byte[] Key, byte[] Value)> MakeSparse(DbInfo info, List<(byte[] Key, byte[] Value)> pairs)
    {
        using Db db = Db.Open(Source, OpenFlags.ReadWrite | OpenFlags.Create, info, Samples.Quick).Fill(pairs);
        using DbCursor cursor = db.OpenCursor();
        for (int index = 0; cursor.Next(out _); index++)
        {
            if (index % 3 != 0)
            {
                cursor.Delete();
            }
        }

        return db.Pairs();
    }
}
