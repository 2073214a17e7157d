using System.Text;

namespace BerkeleyAccess.Cli.Terminal;

/// <summary>A command's standard streams and signals. Tests replace them.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "The streams last as long as the process.")]
internal sealed class Shell(Stream input, Stream output, Stream error, Interruption interruption)
{
    public Stream Input { get; } = input;

    public Stream Output { get; } = new BufferedStream(output, 64 * 1024);

    public Interruption Interruption { get; } = interruption;

    public bool InputIsTerminal { get; init; }

    public bool OutputIsTerminal { get; init; }

    public bool ErrorIsTerminal { get; init; }

    public static Shell OfProcess(Interruption interruption)
    {
        Stream Standard(int descriptor, Func<Stream> portable) =>
            OperatingSystem.IsWindows() ? portable() : new DescriptorStream(descriptor, interruption.Token);

        return new(
            Standard(0, Console.OpenStandardInput),
            Standard(1, Console.OpenStandardOutput),
            Standard(2, Console.OpenStandardError),
            interruption)
        {
            InputIsTerminal = !Console.IsInputRedirected,
            OutputIsTerminal = !Console.IsOutputRedirected,
            ErrorIsTerminal = !Console.IsErrorRedirected,
        };
    }

    /// <summary>Spells out the bytes of a name that are not UTF-8, which would all print as the same character.</summary>
    public static string EscapeRawBytes(string text) => string.Concat(text.Select((c, index) =>
        char.IsLowSurrogate(c) && !(index > 0 && char.IsHighSurrogate(text[index - 1])) ? $@"\x{(byte)c:x2}" : $"{c}"));

    /// <summary>Escapes control characters, so that a name or a key cannot send commands to a terminal.</summary>
    private static string EscapeControls(string text) => text.Any(char.IsControl)
        ? string.Concat(text.Select(c => char.IsControl(c) && c != '\t' ? $@"\x{(int)c:x2}" : $"{c}"))
        : text;

    /// <summary>Writes a line of a command's result.</summary>
    public void Print(string line)
    {
        Output.Write(Encoding.UTF8.GetBytes(EscapeRawBytes(OutputIsTerminal ? EscapeControls(line) : line)));
        Output.WriteByte((byte)'\n');
    }

    /// <summary>Writes a diagnostic line to standard error.</summary>
    public void PrintDiagnostic(string message) => WriteError($"bdb: {EscapeRawBytes(EscapeControls(message))}\n");

    public void WriteError(string text)
    {
        try
        {
            error.Write(Encoding.UTF8.GetBytes(text));
        }
        catch (IOException)
        {
            // Standard error is gone. The exit code still reports the outcome.
        }
    }
}
