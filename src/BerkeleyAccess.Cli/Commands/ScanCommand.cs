using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class ScanCommand : RecordVerb
{
    private readonly Option<string?> _from;
    private readonly Option<string?> _to;
    private readonly Option<string?> _prefix;
    private readonly Option<bool> _reverse;
    private readonly Number _limit;
    private readonly Option<bool> _keysOnly;
    private readonly TypeOptions _type;

    public ScanCommand(Shell shell)
        : base(shell, "scan", "Prints records in order: the key, a tab and the value, with control bytes escaped.")
    {
        _from = With(new Option<string?>("--from") { HelpName = "KEY", Description = "Only this key and greater ones." });
        _to = With(new Option<string?>("--to") { HelpName = "KEY", Description = "Only keys less than this one." });
        _prefix = With(new Option<string?>("--prefix") { HelpName = "TEXT", Description = "Only keys that start so." });
        _reverse = Flag("--reverse", "Greatest key first.", "-r");
        _limit = With(new Number("--limit", "COUNT", "At most this many records.", 0, long.MaxValue));
        _keysOnly = Flag("--keys", "Leaves out the values.", "-k");
        _type = new(this);
        OfferDatabase();
    }

    protected override DbInfo? AskedInfo => _type.Info;

    protected override int Run()
    {
        using Db db = Open();
        if (Value(_reverse) && !db.IsOrdered)
        {
            throw new ToolException($"{FilePath}: a hash table has no order to reverse; 'bdb convert' makes a btree of it.");
        }

        // Otherwise a log would be counted again from its start each time that it grew.
        using IDisposable? moment = db.Format == DbFormat.FlatFile ? db.LockShared() : null;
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
