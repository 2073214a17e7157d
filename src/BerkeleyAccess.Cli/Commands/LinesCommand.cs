using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>Lines are numbered from 1 here, as editors do, and from 0 in <see cref="LineFile"/>.</summary>
internal sealed class LinesCommand : FileCommand
{
    private const string Help = "Prints or edits a text file by line number. Other lines keep their bytes, and new ones follow "
        + "the file's encoding and line ends.";

    private const string LineHelp = "A line's number, from 1, or 'last'.";

    private readonly EncodingOption _encoding;

    public LinesCommand(Shell shell)
        : base(shell, "lines", Help, "The text file. With no command, all of it is printed.")
    {
        _encoding = AddOption(new EncodingOption());
        AddRangeCommand("get", "Prints a line, or the lines from LINE to LAST.", OpenFlags.ReadOnly, (lines, first, last) =>
        {
            for (int index = first; index <= last; index++)
            {
                Shell.Print(lines[index]);
            }
        });
        AddSet();
        AddInsert();
        AddAppend();
        AddRangeCommand("delete", "Deletes a line, or the lines from LINE to LAST.", OpenFlags.ReadWrite, (lines, first, last) =>
            lines.RemoveRange(first, last - first + 1));
        Command count = AddSubcommand("count", "Prints the number of lines.");
        SetHandler(count, () => WithFile(OpenFlags.ReadOnly, lines => Shell.Print($"{lines.Count}")));
    }

    protected override int Run() => WithFile(OpenFlags.ReadOnly, lines =>
    {
        foreach (string line in lines)
        {
            Shell.Print(line);
        }
    });

    private static Argument<string[]> AddTextArguments(Command command)
    {
        Argument<string[]> texts =
            new("TEXT") { Description = "The new lines, one for each argument.", Arity = ArgumentArity.OneOrMore };
        command.Add(texts);
        return texts;
    }

    private static int ParseIndex(LineFile lines, string argument) => argument is "last" or "$"
        ? lines.Count - 1
        : (int?)NumberOption.Parse(argument, 1, int.MaxValue) - 1
            ?? throw new ToolException($"lines are numbered from 1, and '{argument}' is neither such a number nor 'last'.");

    private void AddRangeCommand(string name, string description, OpenFlags flags, Action<LineFile, int, int> work)
    {
        Command command = AddSubcommand(name, description);
        Argument<string?> line = AddArgument(command, "LINE", LineHelp);
        Argument<string?> last = AddArgument(command, "LAST", "The last line, which is included.", isOptional: true);
        SetHandler(command, () => WithFile(flags, lines =>
        {
            (int from, int to) = (ParseIndex(lines, Value(line)!), ParseIndex(lines, Value(last) ?? Value(line)!));
            if (to < from && Value(last) is not ("last" or "$"))
            {
                throw new ToolException($"line {to + 1} comes before line {from + 1}; give the first line first.");
            }

            work(lines, from, Math.Max(from, to));
        }));
    }

    private void AddSet()
    {
        Command command = AddSubcommand("set", "Replaces a line.");
        Argument<string?> line = AddArgument(command, "LINE", LineHelp);
        Argument<string?> text = AddArgument(command, "TEXT", "The new line.");
        SetHandler(command, () => WithFile(OpenFlags.ReadWrite, lines => lines[ParseIndex(lines, Value(line)!)] = Value(text)!));
    }

    private void AddInsert()
    {
        Command command = AddSubcommand("insert", "Inserts lines, so that the first of them becomes line LINE.");
        Argument<string?> line = AddArgument(command, "LINE", LineHelp);
        Argument<string[]> texts = AddTextArguments(command);
        SetHandler(command, () => WithFile(OpenFlags.ReadWrite, lines =>
            lines.InsertRange(ParseIndex(lines, Value(line)!), Value(texts)!)));
    }

    private void AddAppend()
    {
        Command command = AddSubcommand("append", "Adds lines at the end, and makes the file if it is missing.");
        Argument<string[]> texts = AddTextArguments(command);
        SetHandler(command, () => WithFile(OpenFlags.ReadWrite | OpenFlags.Create, lines =>
            lines.InsertRange(lines.Count, Value(texts)!)));
    }

    private Command AddSubcommand(string name, string description)
    {
        Command command = new(name, description);
        Add(command);
        return command;
    }

    private int WithFile(OpenFlags flags, Action<LineFile> work)
    {
        bool edits = flags != OpenFlags.ReadOnly;
        CancellationToken cancellation = edits ? Shell.Interruption.CancelOnSignal() : default;
        using LineFile file = LineFile.Open(FilePath, flags, Value(_encoding), OpenOptions);
        using LineFile? snapshot = edits ? null : Snapshots.TryOpen(file.OpenSnapshot);
        LineFile lines = snapshot ?? file;
        try
        {
            using var transaction = edits ? lines.BeginTransaction() : null;
            work(lines);
            cancellation.ThrowIfCancellationRequested();
            transaction?.Commit();
            return ExitCode.Success;
        }
        catch (ArgumentOutOfRangeException)
        {
            throw new ToolException($"{FilePath}: there is no such line; the file has {lines.Count}.", ExitCode.No);
        }
        catch (DatabaseException error) when (error.Error == DbError.InvalidArgument)
        {
            throw new ToolException(error.Message.Replace("the encoding option", "--encoding"));
        }
    }
}
