using BerkeleyAccess.Tests.Formats;
using BerkeleyAccess.Tests.Sleepycat;

namespace BerkeleyAccess.Tests.Maintenance;

public sealed class SalvageTests : ScratchTests
{
    private const int PageSize = Specimens.PageSize;

    [TestCaseSource(typeof(Specimens), nameof(Specimens.All))]
    public void A_sound_file_loses_nothing(string kind)
    {
        var pairs = Make(kind);
        Assert.That(Salvage(), Is.EqualTo(new SalvageReport { Recovered = pairs.Count, IsLostExact = true }));
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs.ByKey()));
    }

    [Test]
    public void A_sound_file_with_few_records_loses_nothing(
        [ValueSource(typeof(Specimens), nameof(Specimens.All))] string kind, [Values(0, 1, 5)] int count)
    {
        var pairs = Specimens.Make(kind, Source, count);
        Assert.That(Salvage(), Is.EqualTo(new SalvageReport { Recovered = pairs.Count, IsLostExact = true }));
    }

    [Test]
    public void Buckets_that_were_never_written_are_no_loss([Values(20, 400, 3000)] int count)
    {
        Db53.Load(Source, "hash", Samples.Unique(count, longest: 40), "db_pagesize=512 h_ffactor=2 h_nelem=500");
        Assert.That(Salvage(), Is.EqualTo(new SalvageReport { Recovered = count, IsLostExact = true }));
    }

    [Test]
    public void Pairs_that_db_185_has_not_counted_are_no_loss()
    {
        const int CountAt = 56;
        var pairs = Make("hash");
        Samples.Patch(Source, CountAt, 0, 0, 0, 7);
        Assert.That(Salvage(), Is.EqualTo(new SalvageReport { Recovered = pairs.Count, IsLostExact = true }));
    }

    [Test]
    public void A_destroyed_header_loses_nothing(
        [ValueSource(typeof(Specimens), nameof(Specimens.All))] string kind, [Values] bool withNoise)
    {
        var pairs = Make(kind);
        byte[] bytes = new byte[PageSize];
        new Random(1).NextBytes(bytes.AsSpan(0, withNoise ? PageSize : 0));
        Samples.Patch(Source, 0, bytes);
        SalvageReport report = Salvage();
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs.ByKey()));
        Assert.That((report.Lost, report.DamagedPages), Is.EqualTo((0L, 1L)));
    }

    [Test]
    public void A_destroyed_root_loses_nothing(
        [Values("btree", "btree-swapped-duplicates", "recno-tree", "later-btree", "later-btree-duplicates",
            "later-recno", "later-checksums")]
        string kind,
        [Values] bool headerToo)
    {
        var pairs = Make(kind);
        Samples.Patch(Source, headerToo ? 0 : PageSize, new byte[headerToo ? 2 * PageSize : PageSize]);
        SalvageReport report = Salvage();
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs.ByKey()));
        Assert.That((report.Lost, report.IsLostExact), Is.EqualTo((0L, true)));
    }

    [Test]
    public void Whichever_page_is_destroyed_only_its_own_records_go_and_the_report_says_so(
        [ValueSource(typeof(Specimens), nameof(Specimens.All))] string kind, [Values(0, 0xEE)] byte filler)
    {
        HashSet<string> pairs = [.. Make(kind, count: 80).Lines()];
        byte[] sound = File.ReadAllBytes(Source);
        for (int at = PageSize; at < sound.Length; at += PageSize)
        {
            File.WriteAllBytes(Source, sound);
            Samples.Patch(Source, at, [.. Enumerable.Repeat(filler, PageSize)]);
            SalvageReport report = Salvage();

            // A recno tree keeps the numbers of lost records with empty ones.
            List<string> rescued = Samples.Read(Output).Lines()
                .FindAll(line => kind != "recno-tree" || pairs.Contains(line) || line[^1] != ' ');
            int missing = pairs.Count - rescued.Count;
            Assert.That(rescued.Except(pairs), Is.Empty, $"page {at / PageSize}");
            Assert.That(missing, Is.InRange(0, kind.Contains("duplicates") ? 90 : 30), $"page {at / PageSize}");
            long lost = pairs.Count - report.Recovered;
            Assert.That(report.Lost, report.IsLostExact ? Is.EqualTo(lost) : Is.AtMost(lost), $"page {at / PageSize}");
            Assert.That(missing == 0 || report.DamagedPages > 0 || filler == 0, $"page {at / PageSize}");
        }
    }

    [TestCaseSource(typeof(Specimens), nameof(Specimens.All))]
    public void A_file_cut_short_gives_what_is_left(string kind)
    {
        var pairs = Make(kind);
        byte[] sound = File.ReadAllBytes(Source);
        File.WriteAllBytes(Source, sound[..((sound.Length * 3 / 4) + 100)]);
        SalvageReport report = Salvage();
        Assert.That(report.Recovered, Is.InRange(pairs.Count / 3, pairs.Count - 1));
        Assert.That(report.Lost > 0 || !report.IsLostExact);
        Assert.That(Samples.Read(Output).Where(pair => pair.Value.Length > 0).Lines().Except(pairs.Lines()), Is.Empty);
    }

    [Test]
    public void What_the_real_db_185_deleted_stays_deleted(
        [Values("btree", "hash")] string type, [Values(0, 1, 2)] int destroyedPages)
    {
        var pairs = Enumerable.Range(0, 2000)
            .Select(i => (Key: $"key{i}".Bytes(), Value: $"{i}".PadLeft(i % 40 == 0 ? 900 : 30).Bytes())).ToList();
        Db185 real = type == "btree"
            ? Db185.BTree(Source, pageSize: PageSize)
            : Db185.Hash(Source, bucketSize: PageSize, fillFactor: 40);
        real.Put(pairs);
        real.Delete(pairs.Where((_, i) => i % 3 != 0 || i > 1500).Select(pair => pair.Key));
        List<string> live = pairs.Where((_, i) => i % 3 == 0 && i <= 1500).ByKey();

        Samples.Patch(Source, 0, new byte[destroyedPages * PageSize]);
        Salvage();
        List<string> rescued = Samples.Read(Output).ByKey();
        Assert.That(rescued.Except(live), Is.Empty);
        Assert.That(rescued, Has.Count.AtLeast(live.Count - (type == "hash" && destroyedPages == 2 ? 20 : 0)));
    }

    [Test]
    public void What_berkeley_db_deleted_stays_deleted(
        [Values("btree", "btree-duplicates", "hash", "hash-duplicates", "recno")] string kind)
    {
        var live = Specimens.AsKeyed(kind, Db53.Dump(Db53.Write(Source, kind + "-thinned")));
        Samples.Patch(Source, 0, new byte[kind is "btree" or "recno" ? 2 * PageSize : PageSize]);
        Salvage();
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(live.ByKey()));
    }

    [TestCase("freebsd10-termcap.db")]
    [TestCase("global-slstatus-GRTAGS")]
    [TestCase("pkgsrc-one_split.db")]
    [TestCase("krb5-t.be.db")]
    [TestCase("rpm-libuuid-Packages")]
    [TestCase("svn-hpricot-strings")]
    public void Real_files_come_back_whole_without_their_headers(string name)
    {
        File.WriteAllBytes(Source, File.ReadAllBytes(Needs.Corpus(name)));
        Samples.Patch(Source, 0, new byte[PageSize]);
        Salvage();
        using Db db = Db.Open(Output);
        Corpus.AssertDigest(name, db);
    }

    [Test]
    public void The_rest_of_a_wiped_bucket_is_found_though_the_header_counts_too_few()
    {
        const int CountAt = 56;
        var pairs = Make("hash", count: 150);
        byte[] sound = File.ReadAllBytes(Source);
        for (int at = PageSize; at < sound.Length; at += PageSize)
        {
            File.WriteAllBytes(Source, sound);
            Samples.Patch(Source, at, new byte[PageSize]);
            long withTrueCount = Salvage().Recovered;
            if (withTrueCount < pairs.Count)
            {
                Samples.Patch(Source, CountAt, 0, 0, 0, 1);
                Assert.That(Salvage().Recovered, Is.EqualTo(withTrueCount), $"page {at / PageSize}");
            }
        }
    }

    [TestCase("btree-swapped-duplicates", 23, 0x20)]
    [TestCase("later-btree-duplicates", 48, 0)]
    public void A_wrong_flag_in_the_header_does_not_cost_the_duplicates(string kind, int flagsAt, byte flags)
    {
        var pairs = Make(kind);
        Samples.Patch(Source, flagsAt, flags);
        Salvage();
        Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs.ByKey()));
    }

    [Test]
    public void An_odd_page_size_is_found_again()
    {
        var pairs = Samples.Create(Source, new BTreeInfo { PageSize = 1002 }, Samples.Unique(300));
        Samples.Patch(Source, 0, new byte[PageSize]);
        Salvage();
        Assert.That(Samples.Read(Output).Lines(), Is.EqualTo(pairs.Lines()));
    }

    [Test]
    public void Sub_databases_are_salvaged_by_name_and_not_mixed(
        [Values("btree", "hash")] string type, [Values(0, 2)] int metaPage)
    {
        var pairs = Samples.Unique(600);
        Db53.Load(Source, type, pairs[..300], "database=a db_pagesize=512");
        Db53.Load(Source, type, pairs[300..], "database=b db_pagesize=512");
        Samples.Patch(Source, metaPage * PageSize, new byte[PageSize]);
        Assert.That(Fails.With(DbError.InvalidArgument, () => Salvage()).Message, Does.Contain("'a', 'b'"));
        foreach ((string name, Range part) in new[] { ("a", ..300), ("b", 300..) })
        {
            DbMaintenance.Salvage(
                Source, Output, new() { Overwrite = true, SourceOptions = new DbOptions { SubDatabase = name } });
            Assert.That(Samples.Read(Output).ByKey(), Is.EqualTo(pairs[part].ByKey()));
        }
    }

    [TestCase("")]
    [TestCase("just some text\n")]
    [TestCase("SQLite format 3\0")]
    public void A_file_that_never_was_a_database_is_refused(string line)
    {
        File.WriteAllText(Source, string.Concat(Enumerable.Repeat(line, 1000)));
        Fails.With(DbError.WrongFormat, () => Salvage());
        AssertFolderHoldsOnly(Source);
    }

    private List<(byte[] Key, byte[] Value)> Make(string kind, int count = 400)
    {
        var pairs = Specimens.Make(kind, Source, count);
        return kind.StartsWith("later-recno", StringComparison.Ordinal) ? Specimens.AsKeyed(kind, pairs) : pairs;
    }

    private SalvageReport Salvage() => DbMaintenance.Salvage(Source, Output, new MaintenanceOptions { Overwrite = true });
}
