using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class VerifyCommand : FileCommand
{
    public VerifyCommand(Shell shell)
        : base(shell, "verify", "Checks every rule of the file's format, and lists each fault with its page.")
    {
        AddTypeOptions();
        AddDatabaseOption("Only this sub-database, of a file that holds several.");
    }

    protected override int Run()
    {
        bool isDamaged = false;
        foreach (string? name in Databases())
        {
            foreach (string fault in ProgressLine.During(Shell, "verifying", _ => FaultsOf(name)))
            {
                Shell.Print(name is null ? fault : $"{name}: {fault}");
                isDamaged = true;
            }
        }

        if (isDamaged)
        {
            throw new ToolException($"{FilePath}: damaged. 'bdb salvage' rescues what can still be read.", ExitCode.No);
        }

        Shell.Print($"{FilePath}: ok");
        return ExitCode.Success;
    }

    private string[] FaultsOf(string? name)
    {
        try
        {
            using Db db = Open(database: name);
            return [.. db.Verify().Select(fault => fault.ToString())];
        }
        catch (DatabaseException error) when (error.Error == DbError.Damaged && name is not null)
        {
            // Go on, because the other sub-databases may be valid.
            return [error.Message];
        }
    }
}
