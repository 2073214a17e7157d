using System.CommandLine;
using System.Globalization;
using System.Text;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>A command that takes keys or values from the command line, or shows them.</summary>
internal abstract class RecordCommand : FileCommand
{
    protected const string KeyHelp = "The key, or for recno the record's number, from 1.";

    private readonly Option<bool> _hex;
    private readonly Option<bool> _null;

    protected RecordCommand(Shell shell, string name, string description)
        : base(shell, name, description)
    {
        _hex = AddFlag("--hex", "Keys and values are in hex, both given and shown.", "-x");
        _null = AddFlag("--null", "Keys and values end in a zero byte, as C programs often store them.", "-0");
    }

    protected bool IsHex => Value(_hex);

    protected bool EndsInNull => Value(_null);

    protected static byte[] RecordKey(string argument) => NumberOption.Parse(argument, 1, uint.MaxValue) is long number
        ? BitConverter.GetBytes((uint)number)
        : throw new ToolException($"records are numbered from 1, and '{argument}' is not such a number.");

    /// <summary>Opens FILE at its last commit.</summary>
    protected Db OpenSnapshot()
    {
        Db db = Open();
        if (Snapshots.TryOpen(db.OpenSnapshot) is not { } snapshot)
        {
            return db;
        }

        db.Dispose();
        return snapshot;
    }

    protected byte[] Key(Db db, string argument) => db.Type == DatabaseType.Recno ? RecordKey(argument) : Item(argument);

    protected byte[] Item(string argument) => EndsInNull ? [.. Bytes(argument), 0] : Bytes(argument);

    protected byte[] Bytes(string argument)
    {
        try
        {
            return IsHex ? Convert.FromHexString(argument) : RawArguments.ToBytes(argument);
        }
        catch (FormatException)
        {
            throw new ToolException($"--hex needs pairs of hex digits, not '{argument}'.");
        }
    }

    protected ToolException NotFound(Db db, string argument)
    {
        string sought = db.Type == DatabaseType.Recno ? $"record {argument}" : $"the key '{argument}'";
        return new($"{FilePath}: {sought} was not found.", ExitCode.No);
    }

    protected void ShowKey(Db db, DbPair pair)
    {
        if (db.Type == DatabaseType.Recno)
        {
            Shell.Output.Write(Encoding.ASCII.GetBytes(pair.RecordNumber.ToString(CultureInfo.InvariantCulture)));
        }
        else
        {
            Show(pair.Key, escapes: true);
        }
    }

    /// <summary>Shows a key or a value, or a piece of one.</summary>
    protected void Show(ReadOnlySpan<byte> bytes, bool escapes, bool isLastPiece = true)
    {
        bytes = EndsInNull && isLastPiece && bytes.EndsWith((byte)0) ? bytes[..^1] : bytes;
        if (IsHex)
        {
            Span<byte> text = stackalloc byte[512];
            for (int written; !bytes.IsEmpty; bytes = bytes[(written / 2)..])
            {
                Convert.TryToHexStringLower(bytes[..Math.Min(bytes.Length, text.Length / 2)], text, out written);
                Shell.Output.Write(text[..written]);
            }
        }
        else if (escapes)
        {
            DbDump.Escape(bytes, Shell.Output);
        }
        else
        {
            Shell.Output.Write(bytes);
        }
    }
}
