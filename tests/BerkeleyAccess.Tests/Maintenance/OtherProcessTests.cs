using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Maintenance;

/// <summary>The files are larger than a batch of the journal, so that unfinished commits reach them.</summary>
public sealed class OtherProcessTests : ScratchTests
{
    private const int Keys = 12_000, Killed = 137;

    [SetUp]
    public void MakeSource()
    {
        Needs.Linux();
        byte[] value = $"{0,900}".Bytes();
        Samples.Create(Source, new BTreeInfo(), Enumerable.Range(0, Keys).Select(key => ($"{key:D5}".Bytes(), value)));
    }

    [Test]
    public void A_backup_begun_during_a_commit_of_another_process_holds_all_of_it_or_none()
    {
        MaintenanceOptions options = new() { Overwrite = true, SourceOptions = new DbOptions { BusyTimeout = Child.Timeout } };
        using WorkerProcess writer = new("commit-rounds", Source);
        for (int round = 1; round <= 3; round++)
        {
            writer.WriteLine($"{round}");
            Assert.That(writer.ReadLine(), Is.EqualTo("begun"));
            DbMaintenance.Backup(Source, Output, options);
            Assert.That(RoundOf(Output), Is.AnyOf(round - 1, round));
            Assert.That(writer.ReadLine(), Is.EqualTo("done"));
        }

        writer.AssertSucceeds();
        Assert.That(RoundOf(Source), Is.EqualTo(3));
    }

    [Test]
    public void A_backup_after_a_crash_is_the_last_commit()
    {
        Assert.That(IsLeftChanged("die-before-commit", 1));
        DbMaintenance.Backup(Source, Output);
        Assert.That(RoundOf(Output), Is.Zero);
    }

    [Test]
    public void The_journal_of_a_file_that_is_replaced_is_not_applied_to_the_new_one([Values] bool isDeletedFirst)
    {
        // The new file is just what the lost commit would have made, so its bytes cannot show that the journal is not its own.
        File.Copy(Source, Output);
        using WorkerProcess writer = new("commit-rounds", Output);
        writer.WriteLine("1");
        writer.AssertSucceeds();
        Assert.That(IsLeftChanged("die-before-commit", 1));
        if (isDeletedFirst)
        {
            File.Delete(Source);
        }

        DbMaintenance.Backup(Output, Source, new MaintenanceOptions { Overwrite = !isDeletedFirst });
        Assert.That(RoundOf(Source), Is.EqualTo(1));
    }

    [TestCase(30, false)]
    [TestCase(97, true)]
    public void A_compaction_that_is_killed_loses_nothing(int percent, bool hasWritten)
    {
        using (Db db = Db.Open(Source, OpenFlags.ReadWrite, options: Samples.Quick))
        {
            for (int key = 0; key < Keys; key += 4)
            {
                db.Delete($"{key:D5}".Bytes());
            }
        }

        byte[] before = File.ReadAllBytes(Source);
        Assert.That(IsLeftChanged("die-compacting", percent), Is.EqualTo(hasWritten));
        Db.Open(Source, OpenFlags.ReadWrite).Close();
        Assert.That(File.ReadAllBytes(Source).SequenceEqual(before));
        Assert.That(DbMaintenance.Compact(Source, new MaintenanceOptions { SourceOptions = Samples.Quick }), Is.Positive);
        Assert.That(RoundOf(Source, Keys * 3 / 4), Is.Zero);
    }

    private static int RoundOf(string path, int count = Keys)
    {
        var pairs = Samples.Read(path);
        int[] rounds = [.. pairs.Select(pair => int.Parse(pair.Value)).Distinct()];
        Assert.That((pairs.Count, rounds.Length), Is.EqualTo((count, 1)));
        return rounds[0];
    }

    private bool IsLeftChanged(string verb, int argument)
    {
        byte[] before = File.ReadAllBytes(Source);
        using WorkerProcess worker = new(verb, Source, argument);
        worker.AssertExitsWith(Killed);
        return !File.ReadAllBytes(Source).SequenceEqual(before);
    }
}
