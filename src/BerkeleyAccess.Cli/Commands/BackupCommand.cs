using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class BackupCommand(Shell shell)
    : CopyingCommand(shell, "backup", "Makes a consistent copy of a database or a flat file, even while other processes write.")
{
    protected override int Run() => Copy("copying", (options, cancellation) =>
    {
        DbMaintenance.Backup(FilePath, OutputPath, options, cancellation);
        return ExitCode.Success;
    });
}
