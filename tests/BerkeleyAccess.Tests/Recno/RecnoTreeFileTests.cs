namespace BerkeleyAccess.Tests.Recno;

internal sealed class RecnoTreeFileTests : RecnoFixture
{
    /// <summary>What the fixture holds: three levels of 512-byte pages, with some records in overflow chains.</summary>
    private static readonly string[] Sample =
        [.. Enumerable.Range(1, 1500).Select(n => $"record {n}".PadRight(n % 250 == 0 ? 1200 : 0, '.'))];

    [Test]
    public void An_editor_recovers_its_buffer_from_a_copy_of_the_tree_file([Values] bool snapshot)
    {
        File.WriteAllBytes(Tree, []);
        RecnoInfo info = new() { Snapshot = snapshot, TreeFile = Tree, PageSize = 1024 };
        using (Db session = Open(Numbered(3000), OpenFlags.NonBlocking, info))
        {
            session.Put(2000, "typed"u8, R_IAFTER);
            session.Sync(R_RECNOSYNC);
            File.Copy(Tree, Folder["recovery"]);
        }

        using Db recovered = Db.Open(null, OpenFlags.NonBlocking, info with { TreeFile = Folder["recovery"] }, Quick);
        Assert.That((recovered.Count(), Get(recovered, 2001)), Is.EqualTo((3001, "typed")));
        recovered.Delete(2001);
        Assert.That(Records(recovered), Is.EqualTo(File.ReadAllLines(Source)));
        Assert.That(SourceText, Is.EqualTo(Numbered(3000)));
    }

    [Test]
    public void Syncing_the_tree_leaves_the_source_for_a_plain_sync()
    {
        using Db db = Open("a\nb\n", info: new RecnoInfo { TreeFile = Tree });
        db.Put(1, "x"u8);
        db.Sync(R_RECNOSYNC);
        Assert.That(SourceText, Is.EqualTo("a\nb\n"));
        db.Put(3, "c"u8);
        db.Close();
        using Db tree = Db.Open(Tree);
        Assert.That(SourceText, Is.EqualTo("x\nb\nc\n"));
        Assert.That(Records(tree), Is.EqualTo(new[] { "x", "b", "c" }));
        Assert.That((tree.Type, tree.Format), Is.EqualTo((DatabaseType.Recno, DbFormat.BTree185)));
        Fails.With(DbError.ReadOnly, () => tree.Delete(1));
    }

    [Test]
    public void A_tree_file_that_holds_something_else_is_refused_and_left_alone()
    {
        File.WriteAllText(Tree, "a letter that must not be lost");
        RecnoInfo info = new() { TreeFile = Tree };
        Assert.That(Fails.With(DbError.WrongFormat, () => Open("a\n", info: info)).Message, Does.StartWith(Tree));
        Fails.With(DbError.WrongFormat, () => Db.Open(null, Writable, info));
        Assert.That(File.ReadAllText(Tree), Is.EqualTo("a letter that must not be lost"));
        Fails.With(DbError.System, () => Reopen(OpenFlags.ReadWrite, new RecnoInfo { TreeFile = Folder["missing"] }));
    }

    [Test]
    public void Appending_fills_pages_and_emptied_pages_are_reused()
    {
        using Db db = MakeSampleTree(ByteOrder.Host);
        DbStatistics full = db.GetStatistics();
        Assert.That((full.Records, full.Depth, full.PageSize), Is.EqualTo((Sample.Length, 3, 512)));
        Assert.That(full.Fill, Is.GreaterThan(0.9));
        Assert.That(Sample.Select(_ => db.Delete(1)), Is.All.EqualTo(DbStatus.Success));
        Assert.That(db.GetStatistics().Depth, Is.EqualTo(1));
        AddSample(db);
        Assert.That(db.GetStatistics().Pages, Is.EqualTo(full.Pages));
        db.AssertSound();
    }

    [Test]
    public void The_fixture_of_the_tree_format_opens()
    {
        using Db db = Db.Open(Folder.CopyOf(Repository.Fixture("recno-tree-v3.db")));
        Assert.That(Records(db), Is.EqualTo(Sample));
        Assert.That(db.Info, Has.Property("PageSize").EqualTo(512).And.Property("ByteOrder").EqualTo(ByteOrder.BigEndian));
    }

    [Test]
    public void The_real_library_reads_and_extends_our_tree()
    {
        MakeSampleTree(ByteOrder.Host).Close();
        Db185 real = Db185.Recno(null, Tree);
        Assert.That(real.Scan().Select(pair => pair.Value.Text()), Is.EqualTo(Sample));
        real.Change([
            .. Sample.Select(text => Db185Call.Put(Db185.Record(700), text.Bytes(), R_IAFTER)),
            Db185Call.Delete(Db185.Record(1)),
            Db185Call.Sync(R_RECNOSYNC)]);
        using Db db = Db.Open(Tree);
        Assert.That(Records(db), Is.EqualTo(Sample[1..700].Concat(Enumerable.Reverse(Sample)).Concat(Sample[700..])));
    }

    [Test]
    public void We_read_and_extend_a_tree_of_the_real_library()
    {
        File.WriteAllBytes(Tree, []);
        Db185 real = Db185.Recno(null, Tree, pageSize: 512);
        real.Change([
            .. Sample.Select((text, index) => Db185Call.Put(Db185.Record((uint)index + 1), text.Bytes())),
            .. Enumerable.Repeat(Db185Call.Delete(Db185.Record(101)), 200),
            Db185Call.Sync(R_RECNOSYNC)]);
        List<string> expected = [.. Sample[..100], .. Sample[300..]];
        using (Db db = Db.Open(Tree, OpenFlags.ReadWrite))
        {
            Assert.That(Records(db), Is.EqualTo(expected));
            AddSample(db);
            Assert.That(Sample[..150].Select(_ => db.Delete(1)), Is.All.EqualTo(DbStatus.Success));
            db.AssertSound();
        }

        Assert.That(real.Scan().Select(pair => pair.Value.Text()), Is.EqualTo(expected[150..].Concat(Sample)));
    }

    [Test]
    public void The_real_library_and_we_write_the_same_source()
    {
        string contents = Numbered(2000);
        File.WriteAllText(Folder["real"], contents);
        Random random = new(1);
        List<Db185Call> calls = [];
        using (Db db = Open(contents))
        {
            // The real library does not delete a record that it has not read.
            calls.Add(Db185Call.Get(Db185.Record(2000)));
            for (int round = 0; round < 300; round++)
            {
                byte[] key = Db185.Record((uint)random.Next(1, 1500)), value = $"new {round}".Bytes();
                DbFlag flag = new[] { None, R_IAFTER, R_IBEFORE, R_CURSOR }[round % 4];
                _ = flag == R_CURSOR ? db.Delete(key) : db.Put(key, value, flag);
                calls.Add(flag == R_CURSOR ? Db185Call.Delete(key) : Db185Call.Put(key, value, flag));
            }

            db.AssertSound();
        }

        Db185.Recno(Folder["real"]).Change(calls);
        Assert.That(SourceText, Is.EqualTo(File.ReadAllText(Folder["real"])));
    }

    [Test]
    public void A_long_record_is_appended_to_read_in_parts_and_copied([Values] bool hasSource)
    {
        byte[] whole = new Random(1).GetItems("abcdefgh"u8, 3_000_000);
        using (Db db = Db.Open(hasSource ? Source : null, Writable, new RecnoInfo { TreeFile = Tree }, Quick))
        {
            foreach (byte[] piece in whole.Chunk(whole.Length / 3))
            {
                db.Append(Db185.Record(2), piece.AsSpan(0, 10));
                db.Sync();
                db.Append(Db185.Record(2), piece.AsSpan(10));
            }

            byte[] end = new byte[100];
            Assert.That(end[..db.ReadValue(Db185.Record(2), whole.Length - 7, end)], Is.EqualTo(whole[^7..]));
        }

        DbMaintenance.Compact(Tree);
        using Db tree = Db.Open(Tree);
        Assert.That(Records(tree), Is.EqualTo(new[] { "", whole.Text() }));
        Assert.That(!hasSource || SourceText == $"\n{whole.Text()}\n");
    }

    [Test]
    public void A_wrong_count_in_a_branch_is_reported_with_its_page()
    {
        MakeSampleTree(ByteOrder.Host).Close();
        byte[] bytes = File.ReadAllBytes(Tree);
        bytes[512 + BitConverter.ToUInt16(bytes, 512 + 20)]++;
        File.WriteAllBytes(Tree, bytes);
        using Db db = Db.Open(Tree);
        Assert.That(db.Verify().Select(fault => fault.Page), Is.EqualTo(new[] { 1 }));
        Fails.With(DbError.Damaged, () => db.Pairs());
    }

    [Test]
    public void A_damaged_tree_gives_errors_and_nothing_worse()
    {
        MakeSampleTree(ByteOrder.Host).Close();
        byte[] original = File.ReadAllBytes(Tree);
        int noticed = 0;
        foreach (int seed in Cases.Seeds(150))
        {
            Random random = new(seed);
            byte[] bytes = [.. original];
            for (int hit = 0; hit < 4; hit++)
            {
                // Headers, first slots and last entries, most of all those of the root.
                int page = random.Next(3) == 0 ? 1 : random.Next(1, bytes.Length / 512);
                bytes[(page * 512) + ((random.Next(48) + 496) % 512)] = (byte)random.Next(random.Next(2) == 0 ? 256 : 4);
            }

            File.WriteAllBytes(Tree, bytes);
            Db db = Db.Open(Tree, OpenFlags.ReadWrite, options: Quick);
            bool isValid = db.Verify().Count == 0;
            try
            {
                // The close fails too, if the damage has cost earlier changes.
                using Db closing = db;
                db.Pairs();
                for (int round = 0; round < 600; round++)
                {
                    db.Delete(1);
                    db.Put((uint)random.Next(1, 800), "new"u8, R_IBEFORE);
                }
            }
            catch (DatabaseException failure) when (failure.Error == DbError.Damaged && !isValid)
            {
                noticed++;
            }
        }

        Assert.That(noticed, Is.GreaterThan(50));
    }

    private static void AddSample(Db db)
    {
        foreach (string record in Sample)
        {
            db.Put((uint)db.Count() + 1, record.Bytes());
        }
    }

    private Db MakeSampleTree(ByteOrder order)
    {
        Db db = Db.Open(null, Writable, new RecnoInfo { TreeFile = Tree, PageSize = 512, ByteOrder = order }, Quick);
        AddSample(db);
        return db;
    }
}
