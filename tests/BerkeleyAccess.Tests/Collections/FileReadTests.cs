using System.Text;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>Reads that only a file can put to the test: during a sync, beside other handles, and of text.</summary>
public class FileReadTests
{
    [Test]
    public void Others_read_the_last_commit_during_the_sync_of_the_next([Values] bool autoCommit)
    {
        using Scratch scratch = new();
        WatchedDisk disk = new();
        DbOptions options = new() { Disk = disk, AutoCommit = autoCommit, BusyTimeout = TimeSpan.Zero };
        using DbList<int> list = DbList.Open<int>(scratch["a"], options: options);
        list.AddRange([1, 2, 3]);
        using IEnumerator<int> loop = list.GetEnumerator();
        loop.MoveNext();
        (int Count, int Next) during = default;

        using (DbCollectionTransaction transaction = autoCommit ? null : list.BeginTransaction())
        {
            disk.DuringNextSync(() => during = Elsewhere(() => (list.Count, loop.MoveNext() ? loop.Current : 0)));
            list.Unshift(0);
            transaction?.Commit();
        }

        Assert.That(during, Is.EqualTo((3, 2)));
        Assert.That((list.Count, loop.MoveNext(), loop.Current), Is.EqualTo((4, true, 3)));
        Assert.That(list.Verify(), Is.Empty);
    }

    [Test]
    public void A_snapshot_of_a_text_file_keeps_its_lines_and_its_encoding()
    {
        using Scratch scratch = new();
        File.WriteAllText(scratch["a"], "één\r\ntwee\r\n", Encoding.Unicode);
        using LineFile lines = LineFile.Open(scratch["a"], options: Impatient);
        using LineFile snapshot = lines.OpenSnapshot();
        using (Db raw = Db.Open(scratch["a"], OpenFlags.ReadWrite | OpenFlags.Truncate, new RecnoInfo(), Impatient))
        {
            raw.Put(1, "one"u8);
        }

        Assert.That(lines, Is.EqualTo(new[] { "one" }));
        Assert.That(snapshot, Is.EqualTo(new[] { "één", "twee" }));
        Assert.That((snapshot.Encoding.WebName, snapshot.NewLine), Is.EqualTo(("utf-16", "\r\n")));
        Fails.With(DbError.ReadOnly, () => snapshot.Add("drie"));
        Assert.That(lines.Verify(), Is.Empty);
    }

    [Test]
    public void A_reader_never_reads_another_file_that_has_taken_the_name()
    {
        Needs.Linux();
        using Scratch scratch = new();
        File.WriteAllText(scratch["a"], "old\n");
        File.WriteAllText(scratch["b"], "new\n");
        using LineFile lines = LineFile.Open(scratch["a"], options: Patient);
        File.Move(scratch["b"], scratch["a"], overwrite: true);

        Task<string> other;
        using (lines.LockShared())
        {
            other = Waiting(() => lines[0]);
        }

        Assert.That(other.Finish(), Is.EqualTo("old"));
        Assert.That(lines.Verify(), Is.Empty);
    }

    [Test]
    public void A_shared_scope_lets_other_threads_read_and_holds_other_handles_back()
    {
        using Scratch scratch = new();
        using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(scratch["a"], options: Impatient);
        using var other = DbDictionary.Open<int, int>(scratch["a"], options: Impatient with { AutoCommit = true });
        using (numbers.LockShared())
        {
            Assert.That(Elsewhere(() => numbers.Count), Is.Zero);
            Fails.With(DbError.Busy, () => other[1] = 1);
        }

        Assert.That(other.Count, Is.Zero);
        Assert.That(numbers.Verify(), Is.Empty);
    }
}
