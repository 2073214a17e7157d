namespace BerkeleyAccess.Cli;

internal static class ExitCode
{
    public const int Success = 0;

    /// <summary>The answer is no: not found, already there, or damaged.</summary>
    public const int No = 1;

    public const int Error = 2;

    /// <summary>What a shell reports for a program that SIGPIPE ended.</summary>
    public const int ClosedPipe = 141;
}
