using System.CommandLine;
using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class StatCommand : Verb
{
    private readonly Option<bool> _json;
    private readonly TypeOptions _type;

    public StatCommand(Shell shell)
        : base(shell, "stat", "Shows a file's format, size and shape.")
    {
        _json = Flag("--json", "One JSON object on a line, for each database in the file.");
        _type = new(this);
        OfferDatabase("Only this sub-database, of a file that holds several.");
    }

    protected override DbInfo? AskedInfo => _type.Info;

    protected override int Run()
    {
        bool isFirst = true;
        foreach (string? name in Databases())
        {
            using Db db = Open(database: name);
            DbStatistics shape = ProgressLine.During(Shell, "counting", _ => db.GetStatistics());
            (string Name, object? Value)[] facts = [.. Facts(db, name, shape).Where(fact => fact.Value is not null)];
            if (Value(_json))
            {
                PrintJson(facts);
                continue;
            }

            Shell.Output.Write(isFirst ? [] : "\n"u8);
            isFirst = false;
            foreach ((string fact, object? value) in facts)
            {
                Shell.Print($"{fact + ":",-13}{Words(value)}");
            }
        }

        return ExitCode.Success;
    }

    // A fact that does not apply is null, and left out.
    private static (string Name, object? Value)[] Facts(Db db, string? name, DbStatistics shape)
    {
        bool hasPages = db.Format != DbFormat.FlatFile;
        bool isLittle =
            shape.ByteOrder == ByteOrder.Host ? BitConverter.IsLittleEndian : shape.ByteOrder == ByteOrder.LittleEndian;
        return
        [
            ("database", name),
            ("type", db.Type.ToString().ToLowerInvariant()),
            ("format", NameOf(db.Format)),
            ("version", hasPages ? (long)shape.Version : null),
            ("byte order", hasPages ? isLittle ? "little-endian" : "big-endian" : null),
            ("page size", hasPages ? (long)shape.PageSize : null),
            ("duplicates", db.Type == DatabaseType.Recno ? null : db.AllowsDuplicates),
            ("records", shape.Records),
            ("depth", hasPages && db.Type != DatabaseType.Hash ? (long)shape.Depth : null),
            ("buckets", db.Type == DatabaseType.Hash ? shape.Buckets : null),
            ("fill", hasPages ? Math.Round(shape.Fill, 3) : null),
            ("pages", hasPages ? shape.Pages : null),
            ("free pages", hasPages ? shape.FreePages : null),
        ];
    }

    private static string NameOf(DbFormat format) => format switch
    {
        DbFormat.BTree185 => "db 1.85 btree",
        DbFormat.Hash185 => "db 1.85 hash",
        DbFormat.LargeHash => "large hash",
        DbFormat.FlatFile => "flat file",
        DbFormat.SleepycatBTree => "Sleepycat btree",
        DbFormat.SleepycatHash => "Sleepycat hash",
        _ => "custom",
    };

    private static string? Words(object? value) => value switch
    {
        bool isSo => isSo ? "yes" : "no",
        double part => string.Create(CultureInfo.InvariantCulture, $"{part * 100:0.0}%"),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    private void PrintJson((string Name, object? Value)[] facts)
    {
        using (Utf8JsonWriter json = new(Shell.Output, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            json.WriteStartObject();
            foreach ((string name, object? value) in facts)
            {
                json.WritePropertyName(name.Replace(' ', '_'));
                if (value is string text)
                {
                    json.WriteStringValue(text);
                }
                else
                {
                    json.WriteRawValue(Convert.ToString(value, CultureInfo.InvariantCulture)!.ToLowerInvariant());
                }
            }

            json.WriteEndObject();
        }

        Shell.Output.WriteByte((byte)'\n');
    }
}
