namespace BerkeleyAccess.Cli.Terminal;

/// <summary>The program that read the output has gone, as <c>head</c> does.</summary>
internal sealed class ClosedPipeException() : IOException("The output has been closed.");
