using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class PutCommand : RecordCommand
{
    private const int PieceSize = 8 << 20;

    private readonly Argument<string?> _key;
    private readonly Argument<string?> _value;
    private readonly Option<bool> _noOverwrite;
    private readonly LayoutOptions _layout;

    public PutCommand(Shell shell)
        : base(shell, "put", "Stores a value. A new file is a btree unless --type says otherwise.")
    {
        _key = AddArgument(this, "KEY", KeyHelp);
        _value = AddArgument(this, "VALUE", "The value. Without it, the bytes of standard input, exactly.", isOptional: true);
        _noOverwrite = AddFlag("--no-overwrite", "Leaves an existing key alone, and exits with 1.", "-n");
        AddTypeOptions(description: LayoutOptions.TypeHelp + " Not needed for an existing btree or hash.");
        _layout = new(this);
        AddDatabaseOption("The sub-database of a Sleepycat file. It is made if it is missing.");
        AddIgnoreLogOption();
    }

    protected override DbInfo? RequestedInfo => _layout.For(FilePath, RequestedType, OpenOptions with { SubDatabase = Database });

    protected override int Run()
    {
        CancellationToken cancellation = Shell.Interruption.CancelOnSignal();

        // Check the key and the value first, so that a bad one does not leave a new file behind.
        string name = Value(_key)!;
        _ = RequestedType is RecnoInfo ? RecordKey(name) : RawPaths.HasContents(FilePath) ? [] : Item(name);
        byte[]? given = Value(_value) is { } text ? Item(text) : null;
        if (given is null && Shell.InputIsTerminal)
        {
            Shell.PrintDiagnostic("reading the value from the terminal; end it with Ctrl-D.");
        }

        byte[] piece = given ?? GC.AllocateUninitializedArray<byte>(PieceSize);
        ReadOnlySpan<byte> first = given ?? ReadPiece(piece);
        CheckFitsInFlatFile(first);
        cancellation.ThrowIfCancellationRequested();

        using Db db = Open(OpenFlags.ReadWrite | OpenFlags.Create);
        byte[] key = Key(db, name);
        bool hasMore = given is null && first.Length == PieceSize;
        if (hasMore && db.Info.Sleepycat is { SortedDuplicates: true })
        {
            throw new ToolException($"{FilePath}: a sorted duplicate from standard input must be under {PieceSize >> 20} MiB.");
        }

        using DatabaseTransaction? transaction = hasMore ? db.BeginTransaction() : null;
        if (db.Put(key, first, Value(_noOverwrite) ? DbFlag.R_NOOVERWRITE : DbFlag.None) == DbStatus.KeyExists)
        {
            string what = Value(_noOverwrite) ? "is already there" : "already has that value";
            throw new ToolException($"{FilePath}: the key '{name}' {what}.", ExitCode.No);
        }

        while (hasMore)
        {
            ReadOnlySpan<byte> next = ReadPiece(piece);
            CheckFitsInFlatFile(next);
            db.Append(key, next);
            hasMore = next.Length == PieceSize;
        }

        transaction?.Commit();
        return ExitCode.Success;
    }

    private ReadOnlySpan<byte> ReadPiece(byte[] piece) =>
        piece.AsSpan(0, Shell.Input.ReadAtLeast(piece, piece.Length, throwOnEndOfStream: false));

    private void CheckFitsInFlatFile(ReadOnlySpan<byte> value)
    {
        if (RequestedType is RecnoInfo { FixedLength: false, Sleepycat: null } flat
            && value.Contains(flat.Delimiter ?? (byte)'\n'))
        {
            throw new ToolException($"{FilePath}: the value holds the byte that ends a record, so it would be read back as two.");
        }
    }
}
