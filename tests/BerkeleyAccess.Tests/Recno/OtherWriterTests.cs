namespace BerkeleyAccess.Tests.Recno;

/// <summary>A flat file is also written by editors, which take no lock, and by handles that a snapshot does not follow.</summary>
internal sealed class OtherWriterTests : RecnoFixture
{
    [Test]
    public void A_save_between_edit_and_sync_is_kept_and_the_edit_is_refused(
        [Values("z\n", "uno\ndos\ntres\n\n", "a much longer first line\nsecond\nthird\nfourth\n")] string saved,
        [Values] bool withTreeFile)
    {
        using Db db = Open("one\ntwo\nthree\n", info: new RecnoInfo { TreeFile = withTreeFile ? Tree : null });
        db.Put(2, "2"u8);
        SaveInPlace(saved);

        Fails.With(DbError.Conflict, () => db.Sync());

        Assert.That(SourceText, Is.EqualTo(saved));
        Assert.That(Records(db), Is.EqualTo(saved.Split('\n')[..^1]));
        db.Put(0, "again"u8, R_IAFTER);
        db.Sync();
        Assert.That(SourceText, Is.EqualTo("again\n" + saved));
    }

    [Test]
    public void A_save_during_a_transaction_fails_its_commit()
    {
        File.WriteAllText(Source, "one\n");
        using LineFile lines = LineFile.Open(Source, options: Quick);
        using var transaction = lines.BeginTransaction();
        lines.Add("ours");
        File.AppendAllText(Source, "theirs\n");

        Fails.With(DbError.Conflict, transaction.Commit);

        Assert.That(lines, Is.EqualTo(new[] { "one", "theirs" }));
    }

    [Test]
    public void A_save_after_a_change_that_changed_nothing_is_not_overlooked()
    {
        using Db db = Open("");
        db.Clear();
        SaveInPlace("theirs\n");
        db.Sync();
        db.Put(2, "ours"u8);
        db.Sync();
        Assert.That(SourceText, Is.EqualTo("theirs\nours\n"));
    }

    [Test]
    public void Records_are_never_read_from_where_they_were_before_a_save([Values] bool isLocked)
    {
        using Db db = Open(Numbered(50_000));
        Assert.That(db.Count(), Is.EqualTo(50_000));
        SaveInPlace("a new first line\n" + Numbered(50_000));

        using IDisposable scope = isLocked ? db.LockShared() : null;
        Assert.That(Get(db, 20_001), Is.EqualTo("line 20000"));
    }

    [Test]
    public void A_scan_does_not_take_a_longer_rewritten_file_for_an_append(
        [Values("line 1\n", "line 10000\n", "line 19990\n")] string line, [Values(R_NEXT, R_PREV)] DbFlag move)
    {
        string text = Numbered(30_000);
        using Db db = Open(text, OpenFlags.ReadOnly);
        Seq(db, R_CURSOR, 20_000);

        // At the start of the file, even a change that moves no byte is noticed.
        SaveInPlace(text.Replace(line, line == "line 1\n" ? "line\n1\n" : $"new\n{line}", StringComparison.Ordinal) + "more\n");
        NoticeWrites(db);

        Assert.That(Seq(db, move), Is.EqualTo(move == R_NEXT ? "20001:line 20000" : "19999:line 19998"));
    }

    [Test]
    public void Only_a_scan_in_progress_relies_on_what_looks_like_an_append([Range(0, 5)] int call)
    {
        string text = Numbered(30_000);
        string saved = text.Replace("line 10000\n", "line\n10000\n", StringComparison.Ordinal) + "more\n";
        using Db db = Open(text);
        db.Count();
        Seq(db, R_CURSOR, 20_000);
        SaveInPlace(saved);
        NoticeWrites(db);

        switch (call)
        {
            case 0:
                Assert.That(db.Count(), Is.EqualTo(30_002));
                break;
            case 1 or 2:
                Assert.That(Get(db, call == 1 ? 20_000u : 15_000u), Is.EqualTo(call == 1 ? "line 19999" : "line 14999"));
                break;
            case 3:
                db.Delete(20_001);
                saved = saved.Replace("line 20000\n", "", StringComparison.Ordinal);
                break;
            default:
                _ = call == 4 ? Seq(db, R_NEXT) : null;
                Fails.With(DbError.Conflict, () => db.Delete([], R_CURSOR));
                break;
        }

        db.Sync();
        Assert.That(SourceText, Is.EqualTo(saved));
        Assert.That(Records(db), Is.EqualTo(saved.Split('\n')[..^1]));
    }

    [Test]
    public void An_append_that_completes_the_last_line_makes_no_record_of_its_own()
    {
        using Db db = Open(Numbered(3000) + "ha", OpenFlags.ReadOnly);
        Assert.That(Seq(db, R_LAST), Is.EqualTo("3001:ha"));
        File.AppendAllText(Source, "lf\nnext\n");
        NoticeWrites(db);
        Assert.That(new[] { Seq(db, R_NEXT), Seq(db, R_PREV) }, Is.EqualTo(new[] { "3002:next", "3001:half" }));
    }

    [Test]
    public void Edits_are_refused_once_another_file_has_the_name([Values] bool isEditedFirst, [Values] bool snapshot)
    {
        Needs.Linux();
        using Db db = Open("one\n", info: new RecnoInfo { Snapshot = snapshot });
        if (isEditedFirst)
        {
            db.Put(1, "ours"u8);
        }

        File.Move(Source, Folder["backup"]);
        File.WriteAllText(Source, "theirs\n");

        Fails.With(DbError.Conflict, isEditedFirst ? () => db.Sync() : () => db.Put(1, "ours"u8));

        Assert.That((SourceText, File.ReadAllText(Folder["backup"])), Is.EqualTo(("theirs\n", "one\n")));
        Assert.That(Records(db), Is.EqualTo(new[] { "one" }));
    }

    [Test]
    public void A_file_that_was_only_renamed_is_still_edited()
    {
        Needs.Linux();
        using Db db = Open("one\n");
        db.Put(2, "two"u8);
        File.Move(Source, Folder["final"]);
        db.Sync();
        Assert.That(File.ReadAllText(Folder["final"]), Is.EqualTo("one\ntwo\n"));
    }

    [Test]
    public void A_sync_that_a_reader_kept_out_is_no_conflict_when_it_is_tried_again()
    {
        File.WriteAllText(Source, "one\n");
        using Db db = Db.Open(Source, Writable, new RecnoInfo(), Quick with { BusyTimeout = TimeSpan.Zero });
        using Db reader = Reopen(OpenFlags.ReadOnly);
        db.Put(2, "two"u8);
        using (reader.LockShared())
        {
            Fails.With(DbError.Busy, () => db.Sync());
        }

        db.Put(2, "two"u8);
        db.Sync();
        Assert.That(Records(reader), Is.EqualTo(new[] { "one", "two" }));
    }

    [Test]
    public void A_snapshot_refuses_edits_that_would_undo_another_handles_sync()
    {
        using Db snapshot = Open("a\nb\n", info: new RecnoInfo { Snapshot = true });
        using Db other = Reopen();
        foreach (string value in new[] { "x", "y" })
        {
            snapshot.Put(2, value.Bytes());
            snapshot.Sync();
        }

        other.Put(1, "theirs"u8);
        other.Sync();

        Fails.With(DbError.Conflict, () => snapshot.Put(2, "z"u8));
        Fails.With(DbError.Conflict, snapshot.Clear);

        snapshot.Sync();
        Assert.That(Records(snapshot), Is.EqualTo(new[] { "a", "y" }));
        Assert.That(Records(other), Is.EqualTo(new[] { "theirs", "y" }));
    }

    [Test]
    public void A_snapshot_replaces_all_of_a_source_that_was_rewritten_after_its_edit([Values(0, 100)] int lines)
    {
        using Db db = Open("a\nb\n", info: new RecnoInfo { Snapshot = true });
        db.Put(2, "x"u8);
        SaveInPlace(Numbered(lines));
        db.Sync();
        Assert.That(SourceText, Is.EqualTo("a\nx\n"));
    }

    // File times move in ticks, and a test is quicker than a person.
    private void SaveInPlace(string text)
    {
        DateTime later = File.GetLastWriteTimeUtc(Source).AddMinutes(1);
        File.WriteAllText(Source, text);
        File.SetLastWriteTimeUtc(Source, later);
    }
}
