using BerkeleyAccess.Formats.Sleepycat;
using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Sleepycat;

/// <summary>Each test breaks one rule in a file of 512-byte, little-endian pages.</summary>
public sealed class DamageTests : ScratchTests
{
    private const int PageSize = 512;
    private const int PreviousAt = 12, NextAt = 16, SlotsAt = 26;

    [Test]
    public void A_wrong_checksum_is_damage_at_its_page([Values("btree", "hash")] string type, [Values(0, 2)] int page)
    {
        Db53.Load(Source, type, Samples.Unique(200, longest: 40), "db_pagesize=512 chksum=1");
        Samples.Patch(Source, (page * PageSize) + 3, 0x55);
        DatabaseException damage = Fails.With(DbError.Damaged, () =>
        {
            using Db db = Db.Open(Source);
            db.Count();
        });
        Assert.That(damage.Page, Is.EqualTo(page));
        Assert.That(damage.Message, Does.Contain("checksum"));
    }

    [Test]
    public void A_chain_of_leaves_that_ends_early_or_loops_fails_the_scan([Values] bool loops)
    {
        Db53.Write(Source, "btree");
        int leaf = PagesOf(PageType.PairLeaf).First(page => U32(page, NextAt) != 0 && U32(page, PreviousAt) != 0);
        Samples.Patch(Source, (leaf * PageSize) + NextAt, BitConverter.GetBytes(loops ? U32(leaf, PreviousAt) : 0));
        using Db db = Db.Open(Source);
        Fails.With(DbError.Damaged, () => db.Count());
        AssertFault(leaf, "not linked");
    }

    [TestCase("btree", PageType.PairLeaf, 2)]
    [TestCase("btree", PageType.KeyBranch, 1)]
    [TestCase("btree-sorted-duplicates", PageType.SortedDuplicateLeaf, 1)]
    [TestCase("hash-sorted-duplicates", PageType.SortedDuplicateLeaf, 1)]
    public void Verify_finds_items_out_of_order(string kind, byte type, int stride)
    {
        Db53.Write(Source, kind);
        int page = PagesOf((PageType)type).Last(page => Page(page)[20] >= 3 * stride);
        byte[] slots = Page(page)[(SlotsAt + (2 * stride))..(SlotsAt + (6 * stride))];
        Samples.Patch(Source, (page * PageSize) + SlotsAt + (2 * stride), [.. slots[(2 * stride)..], .. slots[..(2 * stride)]]);
        AssertFault(page, "out of order");
    }

    [Test]
    public void Verify_finds_sorted_duplicates_out_of_order_within_a_page([Values("btree", "hash")] string type)
    {
        Db53.Load(Source, type, [("k".Bytes(), "first".Bytes()), ("k".Bytes(), "second".Bytes())], "db_pagesize=512 dupsort=1");
        AssertFault(Replace("first", "third"), "out of order");
    }

    [Test]
    public void Verify_finds_a_key_in_the_wrong_bucket()
    {
        Db53.Load(Source, "hash", [("key0".Bytes(), [])], "db_pagesize=512");
        AssertFault(Replace("key0", "key1"), "does not belong in bucket");
    }

    [Test]
    public void Verify_finds_a_key_that_is_twice_in_its_bucket()
    {
        Db53.Load(Source, "hash", [("key0".Bytes(), []), ("key2".Bytes(), [])], "db_pagesize=512");
        AssertFault(Replace("key0", "key2"), "twice in bucket");
    }

    [Test]
    public void Verify_finds_wrong_record_counts()
    {
        Db53.Write(Source, "recno");
        Samples.Patch(Source, PageSize + BitConverter.ToUInt16(Page(1), SlotsAt) + 4, 1, 0, 0, 0);
        AssertFault(1, "counts 1 records");
    }

    [Test]
    public void Verify_finds_pages_that_the_free_list_has_lost()
    {
        uint firstFree = BitConverter.ToUInt32(File.ReadAllBytes(Db53.Write(Source, "btree-thinned")), 28);
        Samples.Patch(Source, 28, 0, 0, 0, 0);
        AssertFault(firstFree, "neither in use nor on the free list");
    }

    [Test]
    public void Verify_finds_a_page_both_free_and_in_use()
    {
        Samples.Patch(Db53.Write(Source, "btree"), 28, 1, 0, 0, 0);
        AssertFault(1, "used twice");
    }

    [Test]
    public void Verify_finds_items_that_overlap()
    {
        Db53.Load(Source, "btree", [("key".Bytes(), "value".Bytes()), ("later".Bytes(), "value".Bytes())], "db_pagesize=512");
        Samples.Patch(Source, PageSize + BitConverter.ToUInt16(Page(1), SlotsAt + 6), 12);
        AssertFault(1, "overlap");
    }

    [Test]
    public void Verify_finds_a_chain_that_a_delete_would_not_free()
    {
        const int ReferencesAt = 20;
        Db53.Load(Source, "btree", [("k".Bytes(), new byte[2000])], "db_pagesize=512");
        Samples.Patch(Source, (2 * PageSize) + ReferencesAt, 2);
        AssertFault(2, "share its chain");
    }

    [Test]
    public void Verify_finds_a_file_cut_short()
    {
        File.WriteAllBytes(Source, File.ReadAllBytes(Db53.Write(Source, "btree"))[..^(2 * PageSize)]);
        AssertFault(0, "the last page should be");
    }

    [Test]
    public void A_bucket_that_was_wiped_out_does_not_pass_for_an_empty_one()
    {
        Db53.Write(Source, "hash");
        int page = PagesOf(PageType.SortedBucket)
            .Last(page => U32(page, PreviousAt) == 0 && U32(page, NextAt) == 0 && Page(page)[20] > 0);
        Samples.Patch(Source, page * PageSize, new byte[PageSize]);
        using Db db = Db.Open(Source);
        Assert.That(Fails.With(DbError.Damaged, () => db.Count()).Page, Is.EqualTo(page));
        AssertFault(page, "blank");
    }

    [Test]
    public void Buckets_that_were_never_written_are_empty()
    {
        using Db db = Db.Open(Db53.Load(Source, "hash", Samples.Unique(20), "db_pagesize=512 h_ffactor=4 h_nelem=2000"));
        ReadingTests.AssertHolds(db, Db53.Dump(Source));
    }

    [Test]
    public void A_table_whose_header_hides_buckets_is_not_converted()
    {
        const int LastBucketAt = 72;
        Db53.Write(Source, "hash");
        Samples.Patch(Source, LastBucketAt, BitConverter.GetBytes(U32(0, LastBucketAt) - 1));
        Fails.With(DbError.Damaged, () => DbMaintenance.Convert(Source, Output, new BTreeInfo()));
        Assert.That(DbMaintenance.Salvage(Source, Output).Recovered, Is.EqualTo(1500));
    }

    [Test]
    public void A_long_value_whose_chain_starts_at_page_zero_is_damage()
    {
        Db53.Load(Source, "btree", [("k".Bytes(), new byte[2000])], "db_pagesize=512");
        Samples.Patch(Source, PageSize + BitConverter.ToUInt16(Page(1), SlotsAt + 2) + 4, 0, 0, 0, 0);
        using Db db = Db.Open(Source);
        Fails.With(DbError.Damaged, () => db.ReadValue("k"u8, 0, new byte[10]));
    }

    private void AssertFault(long page, string words)
    {
        using Db db = Db.Open(Source);
        Assert.That(db.Verify(), Has.Some.Matches<DbFault>(fault => fault.Page == page && fault.Problem.Contains(words)));
    }

    private int Replace(string text, string other)
    {
        int at = File.ReadAllBytes(Source).AsSpan().IndexOf(text.Bytes());
        Samples.Patch(Source, at, other.Bytes());
        return at / PageSize;
    }

    private byte[] Page(int number) => File.ReadAllBytes(Source)[(number * PageSize)..((number + 1) * PageSize)];

    private uint U32(int page, int offset) => BitConverter.ToUInt32(Page(page), offset);

    private int[] PagesOf(PageType type) =>
        [.. from page in File.ReadAllBytes(Source).Chunk(PageSize).Index() where page.Item[25] == (byte)type select page.Index];
}
