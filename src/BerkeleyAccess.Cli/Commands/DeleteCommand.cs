using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class DeleteCommand : RecordCommand
{
    private readonly Argument<string?> _key;

    public DeleteCommand(Shell shell)
        : base(shell, "del", "Deletes a key, with all of its values.")
    {
        _key = AddArgument(this, "KEY", KeyHelp);
        AddTypeOptions();
        AddDatabaseOption();
        AddIgnoreLogOption();
    }

    protected override int Run()
    {
        CancellationToken cancellation = Shell.Interruption.CancelOnSignal();
        using Db db = Open(OpenFlags.ReadWrite);
        using DbLock writeLock = db.LockExclusive();
        cancellation.ThrowIfCancellationRequested();
        return db.Delete(Key(db, Value(_key)!)) == DbStatus.Success ? ExitCode.Success : throw NotFound(db, Value(_key)!);
    }
}
