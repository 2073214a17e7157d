namespace BerkeleyAccess.Cli;

/// <summary>Ends a command with one line for the user.</summary>
internal sealed class ToolException(string message, int code = ExitCode.Error) : Exception(message)
{
    public int Code { get; } = code;
}
