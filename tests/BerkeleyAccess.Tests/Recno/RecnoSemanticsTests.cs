namespace BerkeleyAccess.Tests.Recno;

internal sealed class RecnoSemanticsTests : RecnoFixture
{
    private static readonly RecnoInfo Fixed4 = new() { FixedLength = true, RecordLength = 4 };

    [Test]
    public void Record_zero_is_invalid_but_inserting_after_it_puts_a_record_first()
    {
        using Db db = Open("a\n");
        Fails.With(DbError.InvalidArgument, () => Get(db, 0));
        Fails.With(DbError.InvalidArgument, () => db.Put(0, "x"u8));
        Fails.With(DbError.InvalidArgument, () => db.Put(0, "x"u8, R_IBEFORE));
        Fails.With(DbError.InvalidArgument, () => db.Delete(0));
        Fails.With(DbError.InvalidArgument, () => Seq(db, R_CURSOR, 0));
        db.Put(0, "first"u8, R_IAFTER);
        Assert.That(Records(db), Is.EqualTo(new[] { "first", "a" }));
    }

    [TestCase(None, "a\n\n\nx\n")]
    [TestCase(R_NOOVERWRITE, "a\n\n\nx\n")]
    [TestCase(R_SETCURSOR, "a\n\n\nx\n")]
    [TestCase(R_IBEFORE, "a\n\n\nx\n")]
    [TestCase(R_IAFTER, "a\n\n\n\nx\n")]
    public void Empty_records_fill_the_gap_before_a_put_past_the_end(DbFlag flag, string expected)
    {
        using Db db = Open("a");
        db.Put(4, "x"u8, flag);
        db.Sync();
        db.AssertSound();
        Assert.That(SourceText, Is.EqualTo(expected));
    }

    [TestCase(1, uint.MaxValue)]
    [TestCase(1 << 20, 2000u)]
    public void A_gap_that_is_too_large_is_refused_and_loses_nothing(int recordLength, uint number)
    {
        using Db db = Open("", info: Fixed4 with { RecordLength = recordLength });
        db.Put(1, "k"u8);
        Fails.With(DbError.TooLarge, () => db.Put(number, "x"u8));
        Assert.That(Records(db).Single(), Does.StartWith("k"));
    }

    [Test]
    public void No_overwrite_leaves_a_record_that_was_not_read_yet()
    {
        using Db db = Open("a\nb\n");
        Assert.That(db.Put(2, "x"u8, R_NOOVERWRITE), Is.EqualTo(DbStatus.KeyExists));
        Assert.That(Records(db), Is.EqualTo(new[] { "a", "b" }));
    }

    [Test]
    public void The_cursor_stays_on_its_record_when_earlier_ones_come_and_go()
    {
        using Db db = Open("a\nb\nc\nd\n");
        Seq(db, R_CURSOR, 3);
        db.Put(3, "x"u8, R_IBEFORE);
        db.Put(1, "y"u8, R_IAFTER);
        db.Delete(1);
        db.Put(1, "C"u8, R_CURSOR);
        Assert.That(Seq(db, R_NEXT), Is.EqualTo("5:d"));
        Assert.That(Records(db), Is.EqualTo(new[] { "y", "b", "x", "C", "d" }));
    }

    [TestCase(R_NEXT, "2:c")]
    [TestCase(R_PREV, "1:a")]
    public void After_deleting_at_the_cursor_it_moves_to_a_neighbour(DbFlag flag, string expected)
    {
        using Db db = Open("a\nb\nc\n");
        Fails.With(DbError.InvalidArgument, () => db.Delete([], R_CURSOR));
        Seq(db, R_CURSOR, 2);
        Assert.That(db.Delete([], R_CURSOR), Is.EqualTo(DbStatus.Success));
        Assert.That(db.Delete([], R_CURSOR), Is.EqualTo(DbStatus.NotFound));
        Assert.That(Seq(db, flag), Is.EqualTo(expected));
        db.AssertSound();
    }

    [Test]
    public void Seq_stops_at_either_end_and_never_wraps()
    {
        using Db db = Open("a\nb", info: new RecnoInfo { NoKey = true });
        DbFlag[] moves = [R_PREV, R_NEXT, R_NEXT, R_PREV, R_PREV, R_PREV, R_LAST, R_FIRST];
        Assert.That(
            moves.Select(flag => Seq(db, flag)),
            Is.EqualTo(new[] { "2:b", "NotFound", "NotFound", "1:a", "NotFound", "NotFound", "2:b", "1:a" }));
        Assert.That(Seq(db, R_CURSOR, 3), Is.EqualTo("NotFound"));
    }

    [Test]
    public void Ranges_go_by_number_and_not_by_the_bytes_of_the_key()
    {
        using Db db = Open(Numbered(300));
        Assert.That(
            db.Range(BitConverter.GetBytes(255), BitConverter.GetBytes(258)).Reverse().Pairs().Select(pair => pair.Value.Text()),
            Is.EqualTo(new[] { "line 257", "line 256", "line 255" }));
    }

    [TestCase(1u, "x\nb\n")]
    [TestCase(2u, "a\nx\n")]
    [TestCase(3u, "a\nb\nx\n")]
    public void A_last_line_without_a_delimiter_is_a_record_and_gets_one_when_written(uint changed, string expected)
    {
        using (Db db = Open("a\nb"))
        {
            Assert.That(Records(db), Is.EqualTo(new[] { "a", "b" }));
            db.Put(changed, "x"u8);
        }

        Assert.That(SourceText, Is.EqualTo(expected));
    }

    [Test]
    public void An_unchanged_file_is_not_written([Values] bool snapshot)
    {
        File.WriteAllText(Source, "a\nb");
        File.SetLastWriteTimeUtc(Source, DateTime.UnixEpoch);
        using (Db db = Reopen(info: new RecnoInfo { Snapshot = snapshot }))
        {
            db.Delete(9);
            db.Put(1, "x"u8, R_NOOVERWRITE);
            db.Sync();
        }

        Assert.That((SourceText, File.GetLastWriteTimeUtc(Source)), Is.EqualTo(("a\nb", DateTime.UnixEpoch)));
        Assert.That(Directory.GetFiles(Folder.Folder), Is.EqualTo(new[] { Source }));
    }

    [Test]
    public void Carriage_returns_marks_and_stored_delimiters_are_bytes_like_any_others()
    {
        using Db db = Open("\uFEFFa\r\nb\r\nc\n");
        db.Put(2, "x\ny"u8);
        db.Sync();
        db.Put(3, "z"u8);
        db.Sync();
        Assert.That(Records(db), Is.EqualTo(new[] { "\uFEFFa\r", "x\ny", "z" }));
        Assert.That(File.ReadAllBytes(Source), Is.EqualTo("\uFEFFa\r\nx\ny\nz\n".Bytes()));
    }

    [Test]
    public void Scattered_values_that_hold_the_delimiter_stay_whole_through_syncs_and_rollbacks([Values] bool withTreeFile)
    {
        List<string> expected = [.. Numbered(5000).Split('\n')[..^1]];
        using Db db = Open(Numbered(5000), info: new RecnoInfo { TreeFile = withTreeFile ? Tree : null });
        Random random = new(1);
        for (int round = 0; round < 60; round++)
        {
            (int index, int removed) = (random.Next(expected.Count), random.Next(expected.Count));
            db.Put((uint)index, $"two\nlines {round}".Bytes(), R_IAFTER);
            db.Delete((uint)removed + 1);
            expected.Insert(index, $"two\nlines {round}");
            expected.RemoveAt(removed);
            if (round % 4 == 3)
            {
                using DatabaseTransaction undone = db.BeginTransaction();
                db.Delete(1);
            }
        }

        Assert.That(Records(db), Is.EqualTo(expected));
        Assert.That(SourceText, Is.EqualTo(string.Join('\n', expected) + '\n'));
    }

    [Test]
    public void Any_byte_can_be_the_delimiter_even_zero()
    {
        using Db db = Open("a\nb\0c\0", info: new RecnoInfo { Delimiter = 0 });
        db.Put(3, "d"u8);
        db.Sync();
        Assert.That(Records(db), Is.EqualTo(new[] { "a\nb", "c", "d" }));
        Assert.That(SourceText, Is.EqualTo("a\nb\0c\0d\0"));
    }

    [TestCase(null, "abcdef      x   ")]
    [TestCase((byte)'.', "abcdef......x...")]
    public void Fixed_records_are_padded_and_a_long_one_is_refused(byte? padding, string expected)
    {
        using Db db = Open("abcdef", info: Fixed4 with { Delimiter = padding });
        Assert.That(Records(db), Is.EqualTo(new[] { "abcd", expected[4..8] }));
        db.Put(4, "x"u8);
        Fails.With(DbError.InvalidArgument, () => db.Put(1, "12345"u8));
        db.Sync();
        Assert.That(SourceText, Is.EqualTo(expected));
    }

    [Test]
    public void Bad_settings_are_refused()
    {
        Fails.With(DbError.InvalidArgument, () => Reopen(info: Fixed4 with { RecordLength = 0 }));
        Assert.That(Source, Does.Not.Exist);
        Fails.With(DbError.InvalidArgument, () => Reopen(info: new RecnoInfo { PageSize = 513 }));
        Fails.With(DbError.InvalidArgument, () => Reopen(info: new RecnoInfo { ByteOrder = (ByteOrder)7 }));
        Fails.With(DbError.InvalidArgument, () => Reopen(info: new RecnoInfo { TreeFile = Source }));
    }

    [Test]
    public void A_long_line_comes_back_whole([Values(4095, 8191, 8192, 65535, 65536, 70_000, 1_000_000)] int length)
    {
        string line = new('x', length);
        using Db db = Open($"a\n{line}\nb\n{line}");
        Assert.That(new[] { Get(db, 3), Get(db, 4), Get(db, 2) }, Is.EqualTo(new[] { "b", line, line }));
        db.Delete(1);
        db.TryGet(3, out ReadOnlySpan<byte> earlierResult);
        db.Put(4, earlierResult);
        db.Sync();
        db.AssertSound();
        Assert.That(SourceText, Is.EqualTo($"{line}\nb\n{line}\n{line}\n"));
    }

    [Test]
    public void A_record_that_was_not_read_yet_can_be_deleted()
    {
        using Db db = Open(Numbered(5000));
        Assert.That(db.Delete(4000), Is.EqualTo(DbStatus.Success));
        Assert.That((db.Count(), Get(db, 4000)), Is.EqualTo((4999, "line 4001")));
        db.AssertSound();
    }

    [Test]
    public void A_read_only_handle_edits_its_own_copy()
    {
        using (Db db = Open("a\nb\nc\n", OpenFlags.ReadOnly))
        {
            db.Put(1, "x"u8);
            db.Sync();
            Assert.That(SourceText, Is.EqualTo("a\nb\nc\n"));
            File.WriteAllText(Source, "gone");
            db.Delete(2);
            Assert.That(Records(db), Is.EqualTo(new[] { "x", "c" }));
        }

        Assert.That(SourceText, Is.EqualTo("gone"));
    }

    [Test]
    public void A_snapshot_outlives_its_source_and_is_written_back_whole()
    {
        using Db db = Open(Numbered(100_000), info: new RecnoInfo { Snapshot = true });
        File.WriteAllText(Source, "");
        Assert.That(Get(db, 100_000), Is.EqualTo("line 100000"));
        db.Delete(100_000);
        db.Sync();
        db.AssertSound();
        Assert.That(SourceText, Is.EqualTo(Numbered(99_999)));
    }

    [Test]
    public void The_descriptor_is_that_of_the_source()
    {
        Needs.Linux();
        using Db db = Open("a\n", info: new RecnoInfo { TreeFile = Tree });
        Assert.That(File.ResolveLinkTarget($"/proc/self/fd/{db.Fd}", returnFinalTarget: false).FullName, Is.EqualTo(db.Path));
        Assert.That(Path.GetFileName(db.Path), Is.EqualTo("source"));
        using Db memory = Db.Open(null, Writable, new RecnoInfo());
        Assert.That(Fails.With(DbError.System, () => _ = memory.Fd).Errno, Is.EqualTo(2));
    }

    [Test]
    public void Truncate_and_clear_leave_an_empty_file()
    {
        Open("a\n", Writable | OpenFlags.Truncate).Close();
        Assert.That(SourceText, Is.Empty);
        using Db db = Open("a\nb");
        db.Clear();
        db.Sync();
        Assert.That((SourceText, db.GetStatistics().Records, db.Format), Is.EqualTo(("", 0, DbFormat.FlatFile)));
    }
}
