using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Maintenance;

public sealed class BackupTests : ScratchTests
{
    [TestCaseSource(typeof(Specimens), nameof(Specimens.All))]
    public void A_backup_has_the_same_bytes(string kind)
    {
        Specimens.Make(kind, Source);
        DbMaintenance.Backup(Source, Output);
        Assert.That(File.ReadAllBytes(Output).SequenceEqual(File.ReadAllBytes(Source)));
    }

    [Test]
    public void Zeros_at_the_end_and_empty_files_are_kept([Values(0, 1_000_000)] int length)
    {
        File.WriteAllBytes(Source, new byte[length]);
        DbMaintenance.Backup(Source, Output);
        Assert.That(new FileInfo(Output), Has.Length.EqualTo(length));
    }

    [Test]
    public void Each_backup_taken_while_another_handle_writes_is_one_of_its_commits()
    {
        const int Keys = 300;
        using Db writer = Db.Open(
            Source, OpenFlags.ReadWrite | OpenFlags.Create, new BTreeInfo(), Samples.Quick with { BusyTimeout = Child.Timeout });
        void Commit(int round)
        {
            using DatabaseTransaction transaction = writer.BeginTransaction();
            writer.Fill(Enumerable.Range(0, Keys).Select(key => ($"{key}".Bytes(), $"{round,3000}".Bytes())));
            transaction.Commit();
        }

        Commit(0);
        for (int round = 1; round <= 5; round++)
        {
            // The writer starts once the copy is under way, and has until the end of it to get in between.
            Task? writing = null;
            Watcher start = new(_ => writing ??= Task.Factory.StartNew(() => Commit(round), TaskCreationOptions.LongRunning));
            DbMaintenance.Backup(Source, Output, new MaintenanceOptions { Overwrite = true, Progress = start });
            writing!.Wait();
            Assert.That(
                Samples.Read(Output).Select(pair => int.Parse(pair.Value)), Is.EqualTo(Enumerable.Repeat(round - 1, Keys)));
        }

        writer.AssertSound();
    }

    [Test]
    public void Commits_during_the_copy_neither_wait_nor_reach_it()
    {
        var pairs = Samples.Create(Source, new BTreeInfo(), Samples.Unique(500, longest: 60_000));
        using Db writer =
            Db.Open(Source, OpenFlags.ReadWrite, options: new DbOptions { BusyTimeout = TimeSpan.Zero, AutoCommit = true });
        int commits = 0;
        Watcher interrupt = new(done =>
        {
            if (done < 1)
            {
                Assert.That(writer.Delete(pairs[^++commits].Key), Is.EqualTo(DbStatus.Success));
            }
        });
        DbMaintenance.Backup(Source, Output, new MaintenanceOptions { Progress = interrupt });
        Assert.That(commits, Is.Positive);
        Assert.That(Samples.Read(Output).Lines(), Is.EqualTo(pairs.Lines()));
    }
}
