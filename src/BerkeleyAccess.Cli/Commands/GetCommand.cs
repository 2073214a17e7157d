using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class GetCommand : RecordCommand
{
    private const int PieceSize = 4 << 20;

    private readonly Argument<string?> _key;
    private readonly Option<bool> _raw;
    private readonly Option<bool> _all;

    public GetCommand(Shell shell)
        : base(shell, "get", "Prints a key's value.")
    {
        _key = AddArgument(this, "KEY", KeyHelp);
        _raw = AddFlag("--raw", "Adds no newline, so that a file or a pipe gets exactly the value.", "-n");
        _all = AddFlag("--all", "Prints every value of a key with duplicates, escaped, one on a line.", "-a");
        AddTypeOptions();
        AddDatabaseOption();
    }

    protected override int Run()
    {
        using Db db = OpenSnapshot();
        byte[] key = Key(db, Value(_key)!);
        return (Value(_all) ? ShowAll(db, key) : ShowFirst(db, key)) ? ExitCode.Success : throw NotFound(db, Value(_key)!);
    }

    private bool ShowFirst(Db db, byte[] key)
    {
        if (!db.TryGetLength(key, out int length))
        {
            return false;
        }

        byte[] piece = new byte[Math.Min(length, PieceSize)];
        for (int offset = 0, count = 1; offset < length && count > 0; offset += count)
        {
            count = db.ReadValue(key, offset, piece);
            Show(piece.AsSpan(0, count), Shell.OutputIsTerminal, isLastPiece: offset + count == length);
        }

        Shell.Output.Write(Value(_raw) ? [] : "\n"u8);
        return true;
    }

    private bool ShowAll(Db db, byte[] key)
    {
        bool isFound = false;
        using DbCursor cursor = db.OpenCursor();
        for (bool more = cursor.Seek(key, out DbPair pair); more && pair.Key.SequenceEqual(key); more = cursor.Next(out pair))
        {
            isFound = true;
            Show(pair.Value, escapes: true);
            Shell.Output.WriteByte((byte)'\n');
        }

        return isFound;
    }
}
