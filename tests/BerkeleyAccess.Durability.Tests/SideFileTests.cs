using System.Runtime.Versioning;

namespace BerkeleyAccess.Tests.Crashes;

[SupportedOSPlatform("linux")]
internal sealed class SideFileTests
{
    private const UnixFileMode ReadOnlyFolder = UnixFileMode.UserRead | UnixFileMode.UserExecute;

    private static readonly byte[] First = Noise.Of(5000, 1), Second = Noise.Of(7000, 2);

    private Scratch _scratch;

    private string Data => _scratch["data"];

    private IEnumerable<string?> Names => Directory.GetFileSystemEntries(_scratch.Folder).Select(Path.GetFileName);

    [SetUp]
    public void SetUp()
    {
        Needs.Linux();
        _scratch = new Scratch();
        File.WriteAllBytes(Data, First);
    }

    [TearDown]
    public void TearDown()
    {
        File.SetUnixFileMode(_scratch.Folder, ReadOnlyFolder | UnixFileMode.UserWrite);
        _scratch.Dispose();
    }

    [Test]
    public void Side_files_have_the_permissions_of_the_database([Values("600", "640", "666")] string octal)
    {
        UnixFileMode mode = (UnixFileMode)Convert.ToInt32(octal, 8);
        File.SetUnixFileMode(Data, mode);
        using Store store = Open();
        store.Save(Second);
        Assert.That(new[] { Data + "-journal", Data + "-lock" }.Select(File.GetUnixFileMode), Has.All.EqualTo(mode));
    }

    [Test]
    public void Side_files_of_a_database_created_read_only_do_not_lock_its_owner_out() => Unprivileged.Run(() =>
    {
        File.Delete(Data);
        DbOptions options = new() { Mode = UnixFileMode.UserRead };
        using Store maker = Store.Open(Data, OpenFlags.ReadWrite | OpenFlags.Create, options);
        maker.Save(First);
        File.SetUnixFileMode(Data, UnixFileMode.UserRead | UnixFileMode.UserWrite);
        using Store next = Open();
        next.Save(Second);
        Assert.That(maker.IsStale);
    });

    [Test]
    public void What_a_process_prints_to_a_closed_stream_lands_in_none_of_its_files()
    {
        File.Delete(Data);
        using WorkerProcess daemon = new("daemon", Kind.BTree, Data);
        daemon.AssertSucceeds();

        using Db db = Records.Open(Kind.BTree, Data, flags: OpenFlags.ReadWrite);
        Assert.That(Records.Generation(db), Is.EqualTo(1));
        db.AssertSound();
    }

    [Test]
    public void The_last_handle_to_close_removes_them()
    {
        Store writer = Open();
        Store reader = Open(OpenFlags.ReadOnly);
        writer.Save(Second);
        writer.Dispose();
        Assert.That(Names, Does.Contain("data-lock"));
        reader.Dispose();
        Assert.That(Names, Is.EqualTo(new[] { "data" }));
    }

    [Test]
    public void A_read_only_handle_creates_nothing()
    {
        using Store reader = Open(OpenFlags.ReadOnly);
        reader.LockShared();
        Assert.That(Names, Is.EqualTo(new[] { "data" }));
    }

    [Test]
    public void The_journal_is_never_written_through_a_link([Values] bool isHard)
    {
        File.WriteAllBytes(_scratch["other"], new byte[100]);
        Child.Run("ln", [isHard ? "-P" : "-s", _scratch["other"], Data + "-journal"]).Succeeded();
        using Store store = Open();
        store.Save(Second);
        Assert.That(File.ReadAllBytes(_scratch["other"]), Is.EqualTo(new byte[100]));
    }

    [Test]
    public void Another_file_under_such_a_name_stops_a_writer_and_is_kept(
        [Values("-journal", "-lock")] string suffix, [Values("text", "short text", "folder", "pipe")] string kind)
    {
        string text = kind == "text" ? "Day 1: we set out early, and it rained until noon.\n" : "4711\n";
        if (kind is "folder" or "pipe")
        {
            Child.Run(kind == "pipe" ? "mkfifo" : "mkdir", [Data + suffix]).Succeeded();
        }
        else
        {
            File.WriteAllText(Data + suffix, text);
        }

        Assert.That(Fails.With(DbError.System, () => Open()).Message, Does.Contain(Data + suffix));
        using (Store reader = Open(OpenFlags.ReadOnly))
        {
            Assert.That(reader.ReadAll(), Is.EqualTo(First));
        }

        Assert.That(Names, Is.EquivalentTo(new[] { "data", "data" + suffix }));
        Assert.That(kind is "folder" or "pipe" || File.ReadAllText(Data + suffix) == text);
    }

    [Test]
    public void A_journal_that_a_stranger_owns_is_not_replayed()
    {
        Crash crash = Crash.Small();
        SimulatedDisk disk = crash.OnSimulatedDisk();
        disk.Find(SimulatedDisk.Journal)!.Owner = 4711;

        Fails.With(DbError.System, () => Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options));
        using Store reader = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, disk.Options);
        Assert.That(reader.ReadAll(), Is.EqualTo(crash.HalfWritten));
    }

    [Test]
    public void In_a_directory_that_cannot_be_written_writes_go_straight_to_the_file() => Unprivileged.Run(() =>
    {
        File.SetUnixFileMode(_scratch.Folder, ReadOnlyFolder);
        using Store reader = Open(OpenFlags.ReadOnly);
        using Store writer = Open();
        writer.Save(Second);

        Assert.That((writer.IsCrashSafe, writer.IsStale, reader.IsStale), Is.EqualTo((false, false, true)));
        Assert.That(File.ReadAllBytes(Data), Is.EqualTo(Second));
    });

    [Test]
    public void Without_a_journal_writers_and_snapshots_take_turns() => Unprivileged.Run(() =>
    {
        File.SetUnixFileMode(_scratch.Folder, ReadOnlyFolder);
        using Store writer = Open();
        byte[] spilling = Noise.Of(5 << 20, 3);
        using (Store snapshot = writer.OpenPinned())
        {
            Assert.That(Fails.With(DbError.Busy, () => writer.Rewrite(spilling)).Message, Does.Contain("no journal"));
            Assert.That(snapshot.ReadAll(), Is.EqualTo(First));
        }

        writer.Rewrite(spilling);
        using Store reader = writer.OpenReader();
        Fails.With(DbError.Busy, reader.Pin);
        writer.Commit();
        reader.Refresh();
        Assert.That(reader.ReadAll().SequenceEqual(spilling));
    });

    [Test]
    public void A_snapshot_keeps_its_journal_when_another_database_takes_the_name([Values] bool hasRead)
    {
        using Store old = Open();
        using Store snapshot = old.OpenPinned();
        old.Save(Second);
        Assert.That(!hasRead || snapshot.ReadAll().SequenceEqual(First));
        File.Delete(Data);
        using Store successor = Open(OpenFlags.ReadWrite | OpenFlags.Create);
        successor.Save(Noise.Of(5000, 3));
        using Store theirs = successor.OpenPinned();
        successor.Save(Noise.Of(7000, 4));
        Assert.That(snapshot.ReadAll(), Is.EqualTo(First));
    }

    [Test]
    public void In_a_directory_that_cannot_be_written_a_crash_is_still_recovered() => Unprivileged.Run(() =>
    {
        Crash crash = Crash.Small();
        crash.PutAt(Data);
        File.SetUnixFileMode(_scratch.Folder, ReadOnlyFolder);
        Open().Dispose();
        Assert.That(File.ReadAllBytes(Data), Is.EqualTo(crash.Old));
    });

    [Test]
    public void A_reader_that_may_not_read_the_journal_is_refused_instead_of_misled() => Unprivileged.Run(() =>
    {
        File.SetUnixFileMode(Crash.Small().PutAt(Data) + "-journal", UnixFileMode.None);
        Assert.That(Fails.With(DbError.System, () => Open(OpenFlags.ReadOnly)).Errno, Is.EqualTo(Errno.AccessDenied));
    });

    [Test]
    public void A_reader_that_may_not_write_the_lock_file_still_follows_it() => Unprivileged.Run(() =>
    {
        using Store writer = Open();
        File.SetUnixFileMode(Data + "-lock", UnixFileMode.UserRead);
        using Store reader = Open(OpenFlags.ReadOnly);
        writer.Save(Second);
        Assert.That(reader.IsStale);
    });

    [Test]
    public void A_name_that_leaves_no_room_for_a_suffix_is_written_without_a_journal([Values(249, 255)] int length)
    {
        string path = _scratch[new string('n', length)];
        using Store store = Store.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, new DbOptions());
        store.Save(Second);
        Assert.That(store.IsCrashSafe, Is.False);
        Assert.That(store.ReadAll(), Is.EqualTo(Second));
    }

    [Test]
    public void A_database_that_is_replaced_while_open_shares_nothing_with_its_successor()
    {
        using Store old = Open();
        old.Rewrite(Second);
        File.Delete(Data);
        using (Store successor = Open(OpenFlags.ReadWrite | OpenFlags.Create))
        {
            successor.Save(First);
            old.Commit();
            Assert.That(successor.IsStale, Is.False);
        }

        Assert.That(old.ReadAll(), Is.EqualTo(Second));
        Assert.That(File.ReadAllBytes(Data), Is.EqualTo(First));
        Assert.That(Names, Is.EqualTo(new[] { "data" }));
    }

    [Test]
    public void Snapshots_and_writers_go_on_together_after_the_file_or_its_folder_is_renamed([Values] bool isFolder)
    {
        Directory.CreateDirectory(_scratch["one"]);
        File.Move(Data, _scratch["one/data"]);
        using (Store writer = Open(name: "one/data"))
        {
            using Store snapshot = writer.OpenPinned();
            Directory.Move(_scratch[isFolder ? "one" : "one/data"], _scratch[isFolder ? "two" : "one/moved"]);
            writer.Save(Second);
            writer.Rewrite(Noise.Of(5 << 20, 3));
            using Store later = writer.OpenPinned();
            Assert.That(new[] { snapshot.ReadAll(), later.ReadAll() }, Is.EqualTo(new[] { First, Second }));
        }

        Assert.That(Directory.GetFiles(_scratch.Folder, "*", SearchOption.AllDirectories), Has.Length.EqualTo(1));
    }

    [Test]
    public void A_handle_sees_what_is_committed_under_another_name([Values] bool isLinked)
    {
        using Store writer = Open();
        Child.Run(isLinked ? "ln" : "mv", [Data, _scratch["other"]]).Succeeded();
        using Store other = Open(name: "other");
        Assert.That(other.IsStale, Is.False);
        writer.Save(Second);
        Assert.That(other.IsStale);
    }

    [Test]
    public void An_open_under_a_new_name_waits_for_a_writer_that_has_spilled(
        [Values(OpenFlags.ReadOnly, OpenFlags.ReadWrite)] OpenFlags flags)
    {
        using Store writer = Open();
        writer.Rewrite(Noise.Of(5 << 20, 3));
        File.Move(Data, _scratch["other"]);
        Fails.With(DbError.Busy, () => Open(flags, "other"));
        writer.CommitAndUnlock();
        using Store other = Open(flags, "other");
        Assert.That(other.ReadAll().SequenceEqual(Noise.Of(5 << 20, 3)));
    }

    [Test]
    public void Handles_of_the_old_name_follow_the_side_files_to_the_new_one()
    {
        using (Store one = Open(), two = Open(), reader = Open(OpenFlags.ReadOnly))
        {
            File.Move(Data, _scratch["other"]);
            one.Save(Second);
            Assert.That(Names, Is.EquivalentTo(new[] { "other", "other-lock", "other-journal" }));
            using Store late = Open(name: "other"), snapshot = late.OpenPinned();
            two.Save(First);
            Assert.That((reader.IsStale, late.IsStale), Is.EqualTo((true, true)));
            Assert.That(snapshot.ReadAll(), Is.EqualTo(Second));
        }

        Assert.That(Names, Is.EqualTo(new[] { "other" }));
    }

    [Test]
    public void Writers_without_side_files_keep_each_other_out() => Unprivileged.Run(() =>
    {
        File.SetUnixFileMode(_scratch.Folder, ReadOnlyFolder);
        using Store one = Open(), other = Open();
        one.Rewrite(Second);
        Fails.With(DbError.Busy, other.AcquireWriteLock);
        one.CommitAndUnlock();
        other.Overwrite(0, 1);
        Assert.That(other.ReadAll()[100..], Is.EqualTo(Second[100..]));
    });

    [Test]
    public void The_handles_of_one_folder_share_its_descriptor()
    {
        using Store one = Open(OpenFlags.ReadOnly), two = Open(OpenFlags.ReadOnly), three = Open(OpenFlags.ReadOnly);
        string listing = Child.Run("ls", ["-l", $"/proc/{Environment.ProcessId}/fd/"]).Output;
        Assert.That(listing.Split('\n').Count(line => line.EndsWith(_scratch.Folder, StringComparison.Ordinal)), Is.EqualTo(1));
    }

    private Store Open(OpenFlags flags = OpenFlags.ReadWrite, string name = "data") =>
        Store.Open(_scratch[name], flags, new DbOptions { BusyTimeout = TimeSpan.Zero });
}
