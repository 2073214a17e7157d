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
