using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class ScanCommand : RecordCommand
{
    private readonly Option<string?> _from;
    private readonly Option<string?> _to;
    private readonly Option<string?> _prefix;
    private readonly Option<bool> _reverse;
    private readonly NumberOption _limit;
    private readonly Option<bool> _keysOnly;

    public ScanCommand(Shell shell)
        : base(shell, "scan", "Prints records in order: the key, a tab and the value, with control bytes escaped.")
    {
        _from = AddOption(new Option<string?>("--from") { HelpName = "KEY", Description = "Only this key and greater ones." });
        _to = AddOption(new Option<string?>("--to") { HelpName = "KEY", Description = "Only keys less than this one." });
        _prefix = AddOption(new Option<string?>("--prefix") { HelpName = "TEXT", Description = "Only keys that start so." });
        _reverse = AddFlag("--reverse", "Greatest key first.", "-r");
        _limit = AddOption(new NumberOption("--limit", "COUNT", "At most this many records.", 0, long.MaxValue));
        _keysOnly = AddFlag("--keys", "Leaves out the values.", "-k");
        AddTypeOptions();
        AddDatabaseOption();
    }

    protected override int Run()
    {
        using Db db = OpenSnapshot();
        if (Value(_reverse) && !db.IsOrdered)
        {
            throw new ToolException($"{FilePath}: a hash table has no order to reverse; 'bdb convert' makes a btree of it.");
        }

        (byte[]? first, byte[]? end) = Bounds(db);
        DbRange range = (db.IsOrdered, first, end) switch
        {
            (true, not null, not null) => db.Range(first, end),
            (true, not null, null) => db.From(first),
            (true, null, not null) => db.Before(end),
            _ => db.All(),
        };
        (bool filters, bool showsValues, long limit) = (!db.IsOrdered, !Value(_keysOnly), Value(_limit) ?? long.MaxValue);
        if (limit == 0)
        {
            return ExitCode.Success;
        }

        long shown = 0;
        foreach (DbPair pair in Value(_reverse) ? range.Reverse() : range)
        {
            if (filters && (pair.Key.SequenceCompareTo(first) < 0 || (end is not null && pair.Key.SequenceCompareTo(end) >= 0)))
            {
                continue;
            }

            ShowKey(db, pair);
            if (showsValues)
            {
                Shell.Output.WriteByte((byte)'\t');
                Show(pair.Value, escapes: true);
            }

            Shell.Output.WriteByte((byte)'\n');
            if (++shown == limit)
            {
                break;
            }
        }

        return ExitCode.Success;
    }

    private (byte[]? First, byte[]? End) Bounds(Db db)
    {
        bool isNumbered = db.Type == DatabaseType.Recno;
        byte[]? Bound(Option<string?> option) =>
            Value(option) is not { } text ? null : isNumbered ? RecordKey(text) : Bytes(text);

        if (isNumbered && Value(_prefix) is not null)
        {
            throw new ToolException($"{FilePath}: record numbers have no prefix; use --from and --to.");
        }

        (byte[]? first, byte[]? end) = (Bound(_from), Bound(_to));
        if (Bound(_prefix) is { } prefix)
        {
            first = prefix.SequenceCompareTo(first) > 0 ? prefix : first;
            Span<byte> after = new byte[prefix.Length];
            after = after[..prefix.WriteSuccessor(after)];
            end = !after.IsEmpty && (end is null || after.SequenceCompareTo(end) < 0) ? after.ToArray() : end;
        }

        return (first, end);
    }
}
