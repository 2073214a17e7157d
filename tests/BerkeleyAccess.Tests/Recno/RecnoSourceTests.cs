using System.Diagnostics;

namespace BerkeleyAccess.Tests.Recno;

internal sealed class RecnoSourceTests : RecnoFixture
{
    [Test]
    public void The_source_is_read_only_as_far_as_needed()
    {
        // The hole is one record beyond the limit, so reading on would fail.
        using (FileStream file = File.Create(Source))
        {
            file.Write("a\nb\n"u8);
            file.SetLength(1L << 36);
        }

        using Db db = Reopen();
        Assert.That(Get(db, 2), Is.EqualTo("b"));
        db.Put(1, "x"u8);
        db.Sync();
        Assert.That(Seq(db, R_FIRST), Is.EqualTo("1:x"));
    }

    [Test]
    public void Fixed_records_beyond_four_gigabytes_are_read_and_written()
    {
        const uint Far = 5_000_000;
        using (FileStream file = File.Create(Source))
        {
            file.SetLength((Far + 1) * 1000L);
        }

        RecnoInfo info = new() { FixedLength = true, RecordLength = 1000 };
        using (Db db = Reopen(info: info))
        {
            db.Put(Far, "far"u8, R_IBEFORE);
        }

        using Db again = Reopen(info: info);
        Assert.That((again.Count(), Get(again, Far)), Is.EqualTo((Far + 2, "far".PadRight(1000))));
        again.AssertSound();
    }

    [Test]
    public void Records_are_found_in_any_order_with_a_small_offset_index()
    {
        const int Count = 200_000;
        using Db db = Open(Numbered(Count), info: new RecnoInfo { CacheSize = 1 });
        Random random = new(1);
        IEnumerable<int> anywhere = Enumerable.Range(0, 500).Select(_ => random.Next(1, Count + 1));
        Assert.That(anywhere.Concat(Enumerable.Range(1, Count).Reverse()).Where(n => Get(db, (uint)n) != $"line {n}"), Is.Empty);
    }

    [Test]
    public void Reading_and_appending_put_no_record_of_the_source_in_the_tree()
    {
        using Db db = Open(Numbered(50_000));
        db.Put((uint)db.Pairs().Count + 1, "line 50001"u8);
        Assert.That(db.Session.Inspect(method => method.Context.Cache.PageCount), Is.EqualTo(2));
        db.Sync();
        Assert.That(SourceText, Is.EqualTo(Numbered(50_001)));
    }

    [Test]
    public void Thousands_of_scattered_edits_are_kept_apart_while_there_is_room(
        [Values(0, 1)] int cacheSize, [Values] bool isReadOnly)
    {
        List<string> model = [.. Numbered(100_000).Split('\n')[..^1]];
        OpenFlags flags = isReadOnly ? OpenFlags.ReadOnly : Writable;
        using Db db = Open(Numbered(100_000), flags, new RecnoInfo { CacheSize = cacheSize });
        Random random = new(1);
        foreach (bool isKept in new[] { true, false, true })
        {
            using DatabaseTransaction transaction = db.BeginTransaction();
            List<string> edited = [.. model];
            for (int round = 0; round < 6000; round++)
            {
                // The file shrinks in some parts and grows in others, so that its bytes move both ways.
                int index = random.Next(edited.Count);
                bool grows = index / 10_000 % 4 is 0 or 3;
                (uint number, int removed, string value) = ((uint)index + 1, round % 2, new string('x', grows ? 12 : 2));
                int added = grows ? 1 : 1 - removed;
                _ = added == 0 ? db.Delete(number) : db.Put(number, value.Bytes(), removed > 0 ? None : R_IBEFORE);
                edited.RemoveRange(index, removed);
                edited.InsertRange(index, Enumerable.Repeat(value, added));
            }

            uint pages = db.Session.Inspect(method => method.Context.Cache.PageCount);
            Assert.That(pages, cacheSize == 0 ? Is.LessThan(100) : Is.GreaterThan(100));
            (isKept ? (Action)transaction.Commit : transaction.Rollback)();
            model = isKept ? edited : model;
            IEnumerable<int> anywhere = Enumerable.Range(0, 300).Select(_ => random.Next(model.Count));
            Assert.That(anywhere.Where(index => Get(db, (uint)index + 1) != model[index]), Is.Empty);
            Assert.That(Records(db).SequenceEqual(model) && (isReadOnly || File.ReadLines(Source).SequenceEqual(model)));
        }
    }

    [Test]
    public void Any_part_of_any_record_can_be_read([Values(0, 70_000)] int fixedLength, [Values] bool isEdited)
    {
        string text = $"a\n\n{Numbered(30_000).Replace('\n', ' ')}\nb\n{Numbered(500).Replace('\n', ' ')}";
        using Db db = Open(text, info: new RecnoInfo { FixedLength = fixedLength > 0, RecordLength = fixedLength });
        if (isEdited)
        {
            db.Put(1, "inserted"u8, R_IAFTER);
        }

        List<string> records = Records(db);
        Random random = new(1);
        for (int round = 0; round < 300; round++)
        {
            int index = random.Next(records.Count);
            (string record, byte[] key) = (records[index], BitConverter.GetBytes(index + 1));
            (int offset, byte[] part) = (random.Next(record.Length + 2), new byte[random.Next(1 << random.Next(18))]);
            string expected = new([.. record.Skip(offset).Take(part.Length)]);
            Assert.That(db.TryGetLength(key, out int length) ? length : -1, Is.EqualTo(record.Length));
            Assert.That(part.AsSpan(0, db.ReadValue(key, offset, part)).Text(), Is.EqualTo(expected));
        }

        Assert.That(db.ReadValue(BitConverter.GetBytes(records.Count + 1), 0, new byte[1]), Is.EqualTo(-1));
    }

    [Test]
    public void A_long_record_is_dumped_and_edited_around_without_being_held()
    {
        const int Length = 32 << 20;
        File.WriteAllText(Source, $"a\n{new string('x', Length)}\nb\n");
        using Db db = Reopen(OpenFlags.ReadOnly);
        using LineFile lines = LineFile.Open(Source, options: Quick);

        long before = GC.GetAllocatedBytesForCurrentThread();
        DbDump.Write(db, Stream.Null, DumpFormat.Tsv);
        lines[2] = "c";
        lines.Sync();
        lines.RemoveAt(1);
        lines.Sync();

        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(Length * 3 / 4));
        Assert.That(Records(db), Is.EqualTo(new[] { "a", "c" }));
    }

    [Test]
    public void A_sync_rewrites_the_file_in_place_so_other_links_see_it()
    {
        using Db db = Open("a\nb\n");
        Child.Run(Needs.Program("ln"), [Source, Folder["link"]]).Succeeded();
        db.Delete(1);
        db.Sync();
        Assert.That(File.ReadAllText(Folder["link"]), Is.EqualTo("b\n"));
    }

    [Test]
    public void Handles_see_each_others_syncs_and_lose_none([Values] bool withTreeFile)
    {
        using Db first = Open("a\n", info: new RecnoInfo { TreeFile = withTreeFile ? Tree : null });
        using Db second = Reopen();
        using Db reader = Reopen(OpenFlags.ReadOnly);
        List<string> expected = ["a"];
        for (int round = 0; round < 6; round++)
        {
            Db writer = round % 2 == 0 ? first : second;
            writer.Put(1, $"round {round}".Bytes(), R_IAFTER);
            Assert.That(Records(reader), Is.EqualTo(expected));
            writer.Sync();
            expected.Insert(1, $"round {round}");
            Assert.That(new[] { first, second, reader }.Select(Records), Is.All.EqualTo(expected));
        }
    }

    [Test]
    public void A_pipe_is_read_as_its_records_arrive([Values] bool isFixed)
    {
        Needs.Linux();
        Child.Run(Needs.Program("mkfifo"), [Source]).Succeeded();

        // Opened for reading too, the pipe waits for nobody. Each answer says that the bytes are in it.
        string script = "exec 3<>\"$0\"; echo; while read -r text; do printf \"$text\" >&3; echo; done";
        using Process writer = Child.Start(Needs.Program("sh"), ["-c", script, Source]);
        try
        {
            void Send(string text)
            {
                writer.StandardInput.WriteLine(isFixed ? text.Replace("\\n", "") : text);
                writer.StandardOutput.ReadLine();
            }

            writer.StandardOutput.ReadLine();
            RecnoInfo info = new() { FixedLength = isFixed, RecordLength = 3 };
            Fails.With(DbError.InvalidArgument, () => Reopen(OpenFlags.ReadWrite, info));
            using Db db = Reopen(OpenFlags.NonBlocking, info);
            Assert.That(Seq(db, R_NEXT), Is.EqualTo("NoRecordYet"));
            Send("one\\ntw");
            Assert.That(new[] { Seq(db, R_NEXT), Seq(db, R_NEXT) }, Is.EqualTo(new[] { "1:one", "NoRecordYet" }));
            using (db.BeginTransaction())
            {
                db.Delete(1);
                Send("o\\nsix");
                Assert.That(Get(db, 1), Is.EqualTo("two"));
            }

            Child.CloseInput(writer);
            writer.WaitForExit();
            Assert.That(Records(db), Is.EqualTo(new[] { "one", "two", "six" }));
            Assert.That(Seq(db, R_CURSOR, 4), Is.EqualTo("NotFound"));
        }
        finally
        {
            Child.CloseInput(writer);
        }
    }

    [Test]
    public void A_long_pipe_can_be_read_in_both_directions()
    {
        Needs.Linux();
        Child.Run(Needs.Program("mkfifo"), [Source]).Succeeded();
        using Process writer = Child.Start(Needs.Program("sh"), ["-c", "seq 300000 > \"$0\"", Source]);
        Child.CloseInput(writer);
        using Db db = Reopen(OpenFlags.ReadOnly);
        Assert.That(
            new[] { Seq(db, R_FIRST), Seq(db, R_LAST), Seq(db, R_PREV), Get(db, 2) },
            Is.EqualTo(new[] { "1:1", "300000:300000", "299999:299999", "2" }));
    }

    [Test]
    public void The_word_list_is_edited_by_line()
    {
        List<string> words = [.. File.ReadAllLines(Needs.WordList())];
        File.WriteAllBytes(Source, File.ReadAllBytes(Needs.WordList()));
        using (Db db = Reopen(info: new RecnoInfo { CacheSize = 256 << 10 }))
        {
            Random random = new(1);
            for (int round = 0; round < 1000; round++)
            {
                int from = random.Next(words.Count), to = random.Next(words.Count);
                string word = Get(db, (uint)from + 1);
                db.Delete((uint)from + 1);
                db.Put((uint)to, word.Bytes(), R_IAFTER);
                word = words[from];
                words.RemoveAt(from);
                words.Insert(to, word);
            }

            db.AssertSound();
        }

        Assert.That(SourceText, Is.EqualTo(string.Join('\n', words) + '\n'));
    }

    [Test]
    public void Get_put_delete_and_seq_allocate_nothing([Values] bool isEdited)
    {
        const uint Count = 20_000;
        using Db db = Open(Numbered((int)Count));
        long least = long.MaxValue;
        for (int round = 0; round < 5; round++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            db.Seq(R_FIRST, out _);
            for (uint step = 0; step < 2000; step++)
            {
                uint number = (step * 7919 % Count) + 1;
                db.Seq(R_NEXT, out _);
                db.TryGet(number, out ReadOnlySpan<byte> value);
                if (isEdited)
                {
                    db.Put(number, value, R_IAFTER);
                    db.Delete(number);
                }
            }

            least = Math.Min(least, GC.GetAllocatedBytesForCurrentThread() - before);
        }

        Assert.That(least, Is.Zero);
        db.AssertSound();
    }
}
