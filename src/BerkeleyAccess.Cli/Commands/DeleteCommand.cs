using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class DeleteCommand : RecordVerb
{
    private readonly Argument<string?> _key;
    private readonly TypeOptions _type;

    public DeleteCommand(Shell shell)
        : base(shell, "del", "Deletes a key, with all of its values.")
    {
        _key = Positional(this, "KEY", KeyHelp);
        _type = new(this);
    }

    protected override DbInfo? AskedInfo => _type.Info;

    protected override int Run()
    {
        CancellationToken cancellation = Shell.Interruption.Catch();
        using Db db = Open(OpenFlags.ReadWrite);
        using DbLock turn = db.LockExclusive();
        cancellation.ThrowIfCancellationRequested();
        return db.Delete(Key(db, Value(_key)!)) == DbStatus.Success ? ExitCode.Success : throw NotFound(db, Value(_key)!);
    }
}
