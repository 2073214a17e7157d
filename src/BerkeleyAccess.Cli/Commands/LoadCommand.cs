using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class LoadCommand : FileCommand
{
    private const string Help = "Adds the records on standard input, all or none: a dump of bdb, db_dump, "
        + "db_dump185 or gdbm_dump, tab-separated text, or JSON Lines.";

    private readonly Option<string?> _input;
    private readonly Option<string?> _database;
    private readonly FormatOptions _format;
    private readonly EncodingOption _encoding;
    private readonly Option<bool> _noOverwrite;
    private readonly LayoutOptions _layout;

    public LoadCommand(Shell shell)
        : base(shell, "load", Help, "The database, made if it is missing; or a folder, to get a file for each one in the dump.")
    {
        _input = AddOption(new Option<string?>("--input", "-f") { HelpName = "PATH", Description = "Reads this file instead." });
        _format = new(this, "hex, print, text, tsv, tsv-hex, jsonl or gdbm. All but text are recognised without this.");
        _encoding = AddOption(new EncodingOption());
        _noOverwrite = AddFlag("--no-overwrite", "Keys that are already there keep their values.", "-n");
        AddTypeOptions(description: LayoutOptions.TypeHelp + " By default the file's own, or the dump's, or btree.");
        _layout = new(this);
        AddIgnoreLogOption();
        _database = AddOption(new Option<string?>("--database", "-s")
        {
            HelpName = "NAME",
            Description = "Only this database of the dump. If FILE holds sub-databases, it goes into its own of that name.",
        });
    }

    protected override DbInfo? RequestedInfo => _layout.For(FilePath, RequestedType, TargetOptions);

    private DbOptions TargetOptions =>
        Value(_database) is { } name && File.Exists(FilePath) && DbMaintenance.ListSubDatabases(FilePath, OpenOptions).Count > 0
            ? OpenOptions with { SubDatabase = name }
            : OpenOptions;

    protected override int Run()
    {
        if (Path.EndsInDirectorySeparator(FilePath) && !Directory.Exists(FilePath))
        {
            throw new ToolException($"{FilePath}: there is no such folder; make it first.");
        }

        string? source = Value(_input) is "-" ? null : Value(_input);
        LoadOptions options = new()
        {
            Format = _format.Format,
            Encoding = Value(_encoding),
            Database = Value(_database),
            NoOverwrite = Value(_noOverwrite),
            Info = SourceInfo(),
            OpenOptions = TargetOptions,
            InputName = source ?? "standard input",
        };
        using FileStream? file = source is null ? null : OpenInput(source);
        bool isTyped = file is null && Shell.InputIsTerminal;
        if (isTyped)
        {
            Shell.PrintDiagnostic("reading records from the terminal; end them with Ctrl-D.");
        }

        CancellationToken cancellation = Shell.Interruption.CancelOnSignal();
        LoadReport report = ProgressLine.During(
            Shell,
            "loading",
            progress => DbDump.Load(FilePath, file ?? Shell.Input, options with { Progress = progress }, cancellation),
            isEnabled: !isTyped);
        if (report.Collisions > 0)
        {
            string outcome = options.NoOverwrite ? "were left out" : "replaced its value (see --duplicates)";
            Shell.PrintDiagnostic(
                $"{report.Collisions} of {report.Records} records met a key that was already there, and {outcome}.");
        }

        return ExitCode.Success;
    }

    private static FileStream OpenInput(string path) => Path.Exists(path) && !Directory.Exists(path)
        ? new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0)
        : throw new ToolException($"{path}: there is no such file to read.");
}
