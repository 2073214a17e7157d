namespace BerkeleyAccess.Tests.Crashes;

internal sealed class DiskErrorTests
{
    private static IEnumerable<Subject> Subjects => Subject.All;

    private static IEnumerable<Durability> Durable => [Durability.PowerCut, Durability.Logged];

    [Test]
    public void One_error_at_any_step_is_reported_and_the_handle_goes_on(
        [ValueSource(nameof(Subjects))] Subject subject, [ValueSource(nameof(Durable))] Durability durability) =>
        FailAtEachStep(subject, durability, isLasting: false);

    [Test]
    public void A_disk_that_stops_taking_writes_at_any_step_can_still_be_read(
        [ValueSource(nameof(Subjects))] Subject subject, [ValueSource(nameof(Durable))] Durability durability) =>
        FailAtEachStep(subject, durability, isLasting: true);

    private static void FailAtEachStep(Subject subject, Durability durability, bool isLasting)
    {
        // The storage layer meets an error at every step. Above it, most steps are alike, and a spread of them is enough.
        int steps = 0, reported = 0;
        Trial count = new(subject, 1, durability);
        count.Disk.BeforeStep = step => steps += isLasting && step.Operation == Operation.Read ? 0 : 1;
        count.Live();
        int stride = subject == Subject.RawBytes ? 1 : 1 + (steps / Cases.Seeds(40).Count());
        for (int failing = 0; failing < steps; failing += stride)
        {
            List<string> log = [];
            try
            {
                Trial trial = new(subject, 1, durability) { KeepsSnapshots = failing % 3 == 0 };
                reported += FailAt(trial, failing, isLasting, log) ? 1 : 0;
            }
            catch
            {
                TestContext.Out.WriteLine($"Failing from step {failing}:\n{string.Join('\n', log.TakeLast(20))}");
                throw;
            }
        }

        Assert.That(reported, Is.GreaterThan(20));
    }

    private static bool FailAt(Trial trial, int failing, bool isLasting, List<string> log)
    {
        int errno = failing % 2 == 0 ? Errno.NoSpace : Errno.InputOutput;
        int steps = 0;
        trial.Disk.BeforeStep = step =>
        {
            bool counts = !isLasting || step.Operation != Operation.Read;
            step.Errno = counts && (isLasting ? steps++ >= failing : steps++ == failing) ? errno : 0;
            if (step.Errno != 0 || step.Operation != Operation.Read)
            {
                log.Add($"{step.Operation} {step.Path}{(step.Errno == 0 ? "" : " fails")}");
            }
        };
        try
        {
            // Errors in tidying up are not reported, and lose nothing.
            trial.Live();
            return false;
        }
        catch (DatabaseException failure)
        {
            Assert.That((failure.Error, failure.Errno), Is.EqualTo((DbError.System, errno)), failure.ToString());
            Assert.That(failure.Message, Does.StartWith("/simulated").Or.StartWith("a temporary file"));
        }

        trial.InspectCrashes();
        if (isLasting && trial.Handle is not null)
        {
            // The temporary directory is on another disk.
            trial.Disk.BeforeStep = step =>
                step.Errno = step.Operation != Operation.Read && step.Path.StartsWith('/') ? errno : 0;
            trial.Resume(mayHaveCommitted: true);
        }

        trial.Disk.BeforeStep = null;
        trial.Resume(mayHaveCommitted: isLasting || trial.Handle is null);
        trial.SyncAfterError(errno);
        trial.Commit(1);
        trial.InspectCrashes();
        trial.Close();
        trial.CheckSnapshots(keep: 0);
        Assert.That(trial.Disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }));
        return true;
    }
}
