using System.Runtime.Versioning;
using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Maintenance;

/// <summary>What holds for every call that makes a file.</summary>
[TestFixture("backup")]
[TestFixture("convert")]
[TestFixture("salvage")]
public sealed class OutputTests(string call) : ScratchTests
{
    private List<(byte[] Key, byte[] Value)> _pairs = [];

    [SetUp]
    public void MakeSource() => _pairs = Samples.Create(Source, new BTreeInfo(), Samples.Unique(500, longest: 60_000));

    [Test]
    public void An_existing_file_is_replaced_only_when_asked()
    {
        File.WriteAllText(Output, "precious");
        Assert.That(Fails.With(DbError.System, () => Run(Output)).Errno, Is.EqualTo(17));
        Assert.That(File.ReadAllText(Output), Is.EqualTo("precious"));

        Run(Output, new MaintenanceOptions { Overwrite = true });
        Assert.That(Samples.Read(Output).Lines(), Is.EqualTo(_pairs.Lines()));
        AssertFolderHoldsOnly(Source, Output);
    }

    [Test]
    public void A_file_that_appears_during_the_work_is_not_replaced()
    {
        Fails.With(
            DbError.System, () => Run(Output, new() { Progress = new Watcher(_ => File.WriteAllText(Output, "precious")) }));
        Assert.That(File.ReadAllText(Output), Is.EqualTo("precious"));
        AssertFolderHoldsOnly(Source, Output);
    }

    [Test]
    public void Neither_the_source_nor_a_directory_is_ever_replaced()
    {
        File.CreateSymbolicLink(Output, Source);
        foreach (string destination in new[] { Source, Output, Scratch.Folder, "" })
        {
            Fails.With(DbError.InvalidArgument, () => Run(destination, new MaintenanceOptions { Overwrite = true }));
        }

        AssertFolderHoldsOnly(Source, Output);
    }

    [Test]
    public void Progress_rises_to_one_and_the_output_appears_only_then()
    {
        List<(double Done, bool Exists)> seen = [];
        Run(Output, new MaintenanceOptions { Progress = new Watcher(done => seen.Add((done, File.Exists(Output)))) });
        Assert.That(seen, Is.Ordered.And.Count.GreaterThan(2));
        Assert.That(seen.Where(step => step.Exists), Is.EqualTo(new[] { (1.0, true) }));
    }

    [Test]
    public void Cancelling_leaves_nothing_behind()
    {
        using CancellationTokenSource stop = new();
        Assert.Throws<OperationCanceledException>(
            () => Run(Output, new() { Progress = new Watcher(_ => stop.Cancel()) }, stop.Token));
        AssertFolderHoldsOnly(Source);
    }

    [Test]
    public void A_missing_source_is_named()
    {
        File.Delete(Source);
        Assert.That(Fails.With(DbError.System, () => Run(Output)).Message, Does.StartWith(Source));
        AssertFolderHoldsOnly();
    }

    [Test]
    [UnsupportedOSPlatform("windows")]
    public void A_private_source_gives_a_private_output()
    {
        Needs.Linux();
        File.SetUnixFileMode(Source, UnixFileMode.UserRead);
        Run(Output);
        Assert.That(File.GetUnixFileMode(Output), Is.EqualTo(UnixFileMode.UserRead | UnixFileMode.UserWrite));
    }

    [Test]
    public void What_the_sources_group_may_read_is_not_opened_to_another_group()
    {
        Needs.Linux();
        if (!Environment.IsPrivilegedProcess)
        {
            Assert.Ignore("Needs root, to give a file to another group.");
        }

        Child.Run(Needs.Program("chgrp"), ["4242", Source]).Succeeded();
        Child.Run(Needs.Program("chmod"), ["640", Source]).Succeeded();
        Run(Output);
        Assert.That(Child.Run(Needs.Program("stat"), ["-c", "%a %g", Output]).Output, Does.Match("^6[04]0 4242$"));
    }

    [Test]
    public void A_name_that_leads_back_out_of_a_link_means_what_it_does_to_the_system()
    {
        Needs.Linux();
        Directory.CreateSymbolicLink(Scratch["link"], Directory.CreateDirectory(Scratch["far/deep"]).FullName);
        Run(Scratch["link"] + "/../output.db");
        Assert.That((File.Exists(Scratch["far/output.db"]), File.Exists(Output)), Is.EqualTo((true, false)));
    }

    private void Run(string destination, MaintenanceOptions? options = null, CancellationToken cancellation = default)
    {
        Action work = call switch
        {
            "backup" => () => DbMaintenance.Backup(Source, destination, options, cancellation),
            "convert" => () => DbMaintenance.Convert(Source, destination, new BTreeInfo(), options, cancellation),
            _ => () => DbMaintenance.Salvage(Source, destination, options, cancellation),
        };
        work();
    }
}
