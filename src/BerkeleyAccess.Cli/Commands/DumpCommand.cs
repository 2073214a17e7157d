using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class DumpCommand : FileCommand
{
    private readonly FormatOptions _format;

    public DumpCommand(Shell shell)
        : base(shell, "dump", "Writes every record to standard output, as text that 'bdb load' and db_load read.")
    {
        _format = new(this, "hex, print, text, tsv, tsv-hex (for bytea columns) or jsonl. [default: hex]");
        AddTypeOptions();
        AddDatabaseOption("Only this sub-database, of a file that holds several.");
    }

    protected override int Run()
    {
        DumpFormat format = _format.Format ?? DumpFormat.Hex;
        if (format == DumpFormat.Gdbm)
        {
            throw new ToolException("GDBM's format can be loaded, but not written.");
        }

        IReadOnlyList<string?> names = Databases();
        if (names.Count > 1 && format is not (DumpFormat.Hex or DumpFormat.Print))
        {
            string choices = string.Join("', '", names);
            throw new ToolException($"{FilePath}: this format holds one database; choose among '{choices}' with --database.");
        }

        using ProgressLine progress = new(Shell, "dumping", isEnabled: !Shell.OutputIsTerminal);
        foreach (string? name in names)
        {
            using Db db = Open(database: name);

            // Like db_dump -s, a chosen sub-database is written as a database of its own.
            DbDump.Write(db, Shell.Output, format, Database is null ? name : null, progress);
        }

        return ExitCode.Success;
    }
}
