using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Parsing;
using System.Text;
using BerkeleyAccess.Cli.Commands;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli;

/// <summary>Reads a command line, runs it, and turns every outcome into an exit code and at most one line of error.</summary>
internal static class Tool
{
    private const string Summary = """
        Reads, edits, checks, rescues and converts Berkeley DB files.

        Examples:
          bdb put fruit.db apple red
          bdb scan fruit.db --prefix a
          bdb dump old.db | bdb load new.db
          bdb lines notes.txt set 3 'a new third line'

        Exit status: 0 done; 1 not found, already there, or damaged; 2 any other error.
        """;

    // A key such as "@home" or "-ab" is a key, not a file of arguments or a bundle of options.
    private static readonly ParserConfiguration Literal = new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false };

    public static int Run(string[] arguments, Shell shell)
    {
        try
        {
            try
            {
                return Invoke(Build(shell).Parse(arguments is [] ? ["--help"] : arguments, Literal), shell);
            }
            finally
            {
                // Print the records that were read before a failure, too.
                shell.Output.Flush();
            }
        }
        catch (ClosedPipeException)
        {
            return ExitCode.ClosedPipe;
        }
        catch (OperationCanceledException)
        {
            shell.PrintDiagnostic("interrupted; nothing was changed.");
            return shell.Interruption.ExitCode;
        }
        catch (Exception failure)
        {
            (string message, int code) = Describe(failure);
            shell.PrintDiagnostic(message);
            return code;
        }
    }

    private static Command Build(Shell shell) => new("bdb", Summary)
    {
        new GetCommand(shell),
        new PutCommand(shell),
        new DeleteCommand(shell),
        new ScanCommand(shell),
        new DumpCommand(shell),
        new LoadCommand(shell),
        new StatCommand(shell),
        new VerifyCommand(shell),
        new SalvageCommand(shell),
        new CompactCommand(shell),
        new ConvertCommand(shell),
        new BackupCommand(shell),
        new LinesCommand(shell),
        new HelpOption("--help", "-h"),
        new VersionOption(),
    };

    private static int Invoke(ParseResult line, Shell shell)
    {
        bool asksForHelp = line.Action is HelpAction;
        if (!asksForHelp && (MistypedOption(line) ?? (line.Errors is [.., var last] ? Reword(line, last) : null)) is { } mistake)
        {
            throw new ToolException($"{mistake} See '{FullName(line.CommandResult)} --help'.");
        }

        using StreamWriter help = new(shell.Output, new UTF8Encoding(false), leaveOpen: true);
        return line.Invoke(new InvocationConfiguration { Output = help, EnableDefaultExceptionHandler = false });
    }

    // The parser would take "--hxe" for a key or a value, and put would store it.
    private static string? MistypedOption(ParseResult line)
    {
        HashSet<Token> literal =
            new(line.Tokens.SkipWhile(token => token.Type != TokenType.DoubleDash), ReferenceEqualityComparer.Instance);
        for (CommandResult? command = line.CommandResult; command is not null; command = command.Parent as CommandResult)
        {
            foreach (Token token in command.Children.OfType<ArgumentResult>().SelectMany(argument => argument.Tokens))
            {
                if (LooksLikeOption(token.Value) && !literal.Contains(token))
                {
                    return $"There is no option '{token.Value}'; write '--' before arguments that start with a dash.";
                }
            }
        }

        return null;
    }

    private static bool LooksLikeOption(string word) =>
        word is ['-', '-', >= 'a' and <= 'z', ..] or ['-', >= 'a' and <= 'z' or >= 'A' and <= 'Z', ..];

    private static string Reword(ParseResult line, ParseError error) => (line.UnmatchedTokens, error.SymbolResult) switch
    {
        ([var word, ..], _) when LooksLikeOption(word) => $"There is no option '{word}'.",
        ([var word, ..], _) when line.CommandResult.Command.Subcommands.Count > 0 => $"There is no command '{word}'.",
        ([var word, ..], _) => $"The argument '{word}' is one too many.",
        _ when line.Errors[0].SymbolResult is ArgumentResult { Tokens: [], Parent: CommandResult } missing =>
            $"{missing.Argument.Name} is missing.",
        _ => error.Message,
    };

    private static string FullName(CommandResult command) =>
        command.Parent is CommandResult parent ? $"{FullName(parent)} {command.Command.Name}" : command.Command.Name;

    private static (string Message, int Code) Describe(Exception failure) => failure switch
    {
        ToolException error => (error.Message, error.Code),
        DatabaseException { Error: DbError.Damaged } => (failure.Message, ExitCode.No),
        IOException or UnauthorizedAccessException or ArgumentException => (failure.Message, ExitCode.Error),
        OutOfMemoryException => ("there is not enough memory.", ExitCode.Error),
        _ => ($"internal error ({failure.GetType().Name}): {failure.Message}", ExitCode.Error),
    };
}
