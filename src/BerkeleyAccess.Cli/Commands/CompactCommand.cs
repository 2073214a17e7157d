using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class CompactCommand : FileCommand
{
    public CompactCommand(Shell shell)
        : base(shell, "compact", "Rewrites a file, all or nothing, without its free space. Order and duplicates are kept.") =>
        AddIgnoreLogOption();

    protected override int Run()
    {
        CancellationToken cancellation = Shell.Interruption.CancelOnSignal();
        long freed = ProgressLine.During(Shell, "compacting", progress =>
            DbMaintenance.Compact(FilePath, new() { Progress = progress, SourceOptions = OpenOptions }, cancellation));
        Shell.Print($"{FilePath}: {freed} bytes given back");
        return ExitCode.Success;
    }
}
