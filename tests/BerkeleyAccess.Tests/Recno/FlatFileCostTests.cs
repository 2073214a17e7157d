namespace BerkeleyAccess.Tests.Recno;

/// <summary>What calls on a flat file read and write, as the kernel counts it for the test's thread.</summary>
internal sealed class FlatFileCostTests : RecnoFixture
{
    private const int Lines = 200_000, Block = 4096;

    private static readonly string Text = Numbered(Lines);

    [SetUp]
    public void NeedCounters() => Needs.Linux();

    [Test]
    public void Edits_that_keep_their_lengths_touch_only_their_blocks([Values] bool isFixed)
    {
        string text = string.Concat(Enumerable.Range(1, Lines).Select(n => $"{n,19}\n"));
        using Db db = Open(text, info: new RecnoInfo { FixedLength = isFixed, RecordLength = 20 });
        string value = isFixed ? $"{"edited",19}\n" : $"{"edited",19}";
        db.Count();

        (long read, long written) = Measure(() =>
        {
            db.Put(1, value.Bytes());
            db.Put(Lines, value.Bytes());
            Assert.That(TreePages(db), Is.EqualTo(2));
            db.Sync();
        });

        Assert.That(new[] { read, written }, Is.All.LessThan(20 * Block));
        Assert.That(SourceText, Is.EqualTo($"{"edited",19}\n{text[20..^20]}{"edited",19}\n"));
        db.AssertSound();
    }

    [Test]
    public void Only_what_lies_between_an_insert_and_a_delete_of_one_size_moves([Values] bool isInsertFirst)
    {
        using Db db = Open(Text);
        List<string> expected = [.. Text.Split('\n')[..^1]];
        (int from, int to) = isInsertFirst ? (51_000, 50_000) : (50_000, 51_000);
        string line = expected[from];
        expected.RemoveAt(from);
        expected.Insert(to, line);
        db.Delete((uint)from + 1);
        db.Put((uint)to, line.Bytes(), R_IAFTER);
        db.Put(1, "LINE 1"u8);
        expected[0] = "LINE 1";

        Assert.That(Measure(() => db.Sync()).Written, Is.LessThan(25 * Block));
        Assert.That(File.ReadAllLines(Source), Is.EqualTo(expected));
        Assert.That(Records(db), Is.EqualTo(expected));
    }

    [Test]
    public void A_handle_with_a_copy_of_every_record_writes_only_the_changed_blocks([Values] bool snapshot)
    {
        using Db db = Open(Text, info: new RecnoInfo { Snapshot = snapshot, TreeFile = snapshot ? null : Tree });
        db.Sync(R_RECNOSYNC);
        db.Put(1, "LINE 1"u8);
        db.Put(Lines, $"LINE {Lines}".Bytes());

        Assert.That(Measure(() => db.Sync()).Written, Is.LessThan(20 * Block));
        Assert.That(SourceText, Is.EqualTo($"LINE 1{Text[6..^12]}LINE {Lines}\n"));
        db.AssertSound();
    }

    [Test]
    public void Lines_are_not_counted_again_after_a_sync_or_a_rollback([Values] bool rollsBack)
    {
        const int Rounds = 20;
        using Db db = Open(Text);
        db.Count();

        (long read, _) = Measure(() =>
        {
            for (uint round = 1; round <= Rounds; round++)
            {
                using DatabaseTransaction transaction = db.BeginTransaction();
                db.Put(round, $"LINE {round}".Bytes());
                (rollsBack ? (Action)transaction.Rollback : transaction.Commit)();
                Assert.That((db.Count(), Get(db, 150_000)), Is.EqualTo((Lines, "line 150000")));
            }
        });

        Assert.That(read, Is.LessThan(Rounds * 16 * Block));
        db.AssertSound();
    }

    [Test]
    public void Lines_that_have_moved_or_are_new_are_found_with_a_short_read([Values(1, 30_000)] int linesPerSync)
    {
        int added = Math.Max(linesPerSync, 300);
        string line = new('x', linesPerSync > 1 ? 20 : 400);
        using Db db = Open(Numbered(20_000));
        db.Count();
        for (int done = 1; done <= added; done++)
        {
            db.Put(19_000, line.Bytes(), R_IAFTER);
            if (done % linesPerSync == 0)
            {
                db.Sync();
            }
        }

        (int, string)[] lines = [(19_000 + added, line), (10, "line 10"), (19_900 + added, "line 19900")];
        foreach ((int number, string expected) in lines)
        {
            Assert.That(Measure(() => Assert.That(Get(db, (uint)number), Is.EqualTo(expected))).Read, Is.LessThan(8 * Block));
        }

        db.AssertSound();
    }

    [Test]
    public void A_growing_log_is_scanned_once([Values] bool byHandle, [Values(R_NEXT, R_PREV)] DbFlag move)
    {
        const int Every = 20_000;
        using Db db = Open(Text, OpenFlags.ReadOnly);
        using Db writer = byHandle ? Reopen() : null;
        writer?.Count();
        Seq(db, move == R_NEXT ? R_FIRST : R_LAST);
        int total = Lines, seen = 1;

        (long read, _) = Measure(() =>
        {
            for (; db.Seq(move, out DbPair pair) == DbStatus.Success; seen++)
            {
                int number = move == R_NEXT ? seen + 1 : Lines - seen;
                if (pair.RecordNumber != number || pair.Value.Text() != $"line {number}")
                {
                    Assert.Fail($"line {number} is {pair.RecordNumber}:{pair.Value.Text()}");
                }

                if (seen % Every == Every / 2)
                {
                    Append(db, writer, ++total);
                }
            }
        });

        Assert.That(seen, Is.EqualTo(move == R_NEXT ? Lines + 10 : Lines));
        Assert.That(read, Is.LessThan(Text.Length * 1.5));
        db.AssertSound();
    }

    [Test]
    public void Following_a_log_reads_little_more_than_each_new_line([Values] bool byHandle)
    {
        const int Rounds = 20;
        using Db db = Open(Text, OpenFlags.ReadOnly);
        using Db writer = byHandle ? Reopen() : null;
        writer?.Count();
        Seq(db, R_LAST);

        (long read, _) = Measure(() =>
        {
            for (int number = Lines + 1; number <= Lines + Rounds; number++)
            {
                Assert.That(Seq(db, R_NEXT), Is.EqualTo("NotFound"));
                Append(db, writer, number);
                Assert.That(Seq(db, R_NEXT), Is.EqualTo($"{number}:line {number}"));
            }
        });

        Assert.That(read, Is.LessThan(Rounds * 12 * Block));
        db.AssertSound();
    }

    [Test]
    public void A_line_file_enumerates_a_growing_log_once()
    {
        File.WriteAllText(Source, "\uFEFF" + Text);
        using LineFile lines = LineFile.Open(Source, OpenFlags.ReadOnly);
        int seen = 0;

        (long read, _) = Measure(() =>
        {
            foreach (string _ in lines.Where(_ => ++seen % 20_000 == 10_000))
            {
                File.AppendAllText(Source, "more\n");
            }
        });

        Assert.That(seen, Is.EqualTo(Lines + 10));
        Assert.That(read, Is.LessThan(Text.Length * 1.5));
    }

    [Test]
    public void Another_handles_append_is_counted_by_itself()
    {
        using Db db = Open(Text, OpenFlags.ReadOnly);
        using Db writer = Reopen();
        Append(db, writer, Lines + 1);
        db.Count();
        Append(db, writer, Lines + 2);

        Assert.That(Measure(() => Assert.That(db.Count(), Is.EqualTo(Lines + 2))).Read, Is.LessThan(8 * Block));
    }

    [Test]
    public void A_read_only_handle_edits_its_copy_without_looking_at_the_source([Values] bool snapshot)
    {
        using Db db = Open(Numbered(100), OpenFlags.ReadOnly, new RecnoInfo { Snapshot = snapshot });
        db.Put(100, "first"u8);

        (long read, _) = Measure(() =>
        {
            for (uint round = 0; round < 1000; round++)
            {
                db.Put(round % 100, "typed"u8, R_IAFTER);
            }
        });

        // Each pin of the source would read its end.
        Assert.That(read, Is.LessThan(2 * Block));
        Assert.That(Records(db), Has.Count.EqualTo(1100));
    }

    private static uint TreePages(Db db) => db.Session.Inspect(method => method.Context.Cache.PageCount);

    private static (long Read, long Written) Measure(Action work)
    {
        static long[] Counters() =>
            [.. File.ReadLines("/proc/thread-self/io").Take(2).Select(line => long.Parse(line[7..], null))];
        long[] before = Counters();
        work();
        long[] after = Counters();
        return (after[0] - before[0], after[1] - before[1]);
    }

    private void Append(Db reader, Db writer, int number)
    {
        if (writer is null)
        {
            File.AppendAllText(Source, $"line {number}\n");
        }
        else
        {
            writer.Put((uint)number, $"line {number}".Bytes());
            writer.Sync();
        }

        NoticeWrites(reader);
    }
}
