using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>A command that makes a new file from FILE, which it leaves as it is.</summary>
internal abstract class CopyingCommand : FileCommand
{
    private const int EEXIST = 17;

    private readonly Argument<string?> _output;
    private readonly Option<bool> _force;

    protected CopyingCommand(Shell shell, string name, string description)
        : base(shell, name, description, "The database to read. It is not changed.")
    {
        _output = AddArgument(this, "OUTPUT", "The file to make. It appears only when it is complete.");
        _force = AddFlag("--force", "Replaces OUTPUT if it exists.");
    }

    protected string OutputPath =>
        Value(_output) is { Length: > 0 } path ? path : throw new ToolException("the output's name is empty.");

    protected T Copy<T>(string activity, Func<MaintenanceOptions, CancellationToken, T> work)
    {
        MaintenanceOptions options = new()
        {
            Overwrite = Value(_force),
            SourceInfo = SourceInfo(),
            SourceOptions = OpenOptions with { SubDatabase = Database },
        };
        CancellationToken cancellation = Shell.Interruption.CancelOnSignal();
        try
        {
            return ProgressLine.During(Shell, activity, progress => work(options with { Progress = progress }, cancellation));
        }
        catch (DatabaseException error) when (error.Errno == EEXIST && !options.Overwrite)
        {
            throw new ToolException($"{OutputPath}: the file exists; give another name, or --force to replace it.");
        }
    }
}
