using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class SalvageCommand : CopyingCommand
{
    public SalvageCommand(Shell shell)
        : base(shell, "salvage", "Copies every record that can still be read into a new file. Exits with 1 if any may be lost.")
    {
        AddDatabaseOption();
    }

    protected override int Run()
    {
        SalvageReport report =
            Copy("salvaging", (options, cancellation) => DbMaintenance.Salvage(FilePath, OutputPath, options, cancellation));
        string lost = report.IsLostExact ? $"{report.Lost}" : $"at least {report.Lost}";
        Shell.Print($"{OutputPath}: records recovered: {report.Recovered}, lost: {lost}; damaged pages: {report.DamagedPages}");
        return report is { Lost: 0, IsLostExact: true } ? ExitCode.Success : ExitCode.No;
    }
}
