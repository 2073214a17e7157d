using System.CommandLine;
using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class StatCommand : FileCommand
{
    private readonly Option<bool> _json;

    public StatCommand(Shell shell)
        : base(shell, "stat", "Shows a file's format, size and shape.")
    {
        _json = AddFlag("--json", "One JSON object on a line, for each database in the file.");
        AddTypeOptions();
        AddDatabaseOption("Only this sub-database, of a file that holds several.");
    }

    protected override int Run()
    {
        bool isFirst = true;
        foreach (string? name in Databases())
        {
            using Db db = Open(database: name);
            DbStatistics stats = ProgressLine.During(Shell, "counting", _ => db.GetStatistics());
            var fields = Fields(db, name, stats).Where(field => field.Value is not null);
            if (Value(_json))
            {
                PrintJson(new JsonObject(fields.Select(field => KeyValuePair.Create(field.Name.Replace(' ', '_'), field.Value))));
                continue;
            }

            Shell.Output.Write(isFirst ? [] : "\n"u8);
            isFirst = false;
            foreach ((string label, JsonNode? value) in fields)
            {
                Shell.Print($"{label + ":",-13}{ToText(value!.GetValue<object>())}");
            }
        }

        return ExitCode.Success;
    }

    // A field that does not apply is null, and is left out.
    private static (string Name, JsonNode? Value)[] Fields(Db db, string? name, DbStatistics stats)
    {
        bool hasPages = db.Format != DbFormat.FlatFile;
        bool isLittle =
            stats.ByteOrder == ByteOrder.Host ? BitConverter.IsLittleEndian : stats.ByteOrder == ByteOrder.LittleEndian;
        return
        [
            ("database", name is null ? null : Shell.EscapeRawBytes(name)),
            ("type", db.Type.ToString().ToLowerInvariant()),
            ("format", NameOf(db.Format)),
            ("version", stats.Version > 0 ? stats.Version : null),
            ("byte order", hasPages ? isLittle ? "little-endian" : "big-endian" : null),
            ("page size", hasPages ? stats.PageSize : null),
            ("duplicates", db.Type == DatabaseType.Recno ? null : db.AllowsDuplicates),
            ("records", stats.Records),
            ("depth", hasPages && db.Type != DatabaseType.Hash ? stats.Depth : null),
            ("buckets", db.Type == DatabaseType.Hash ? stats.Buckets : null),
            ("fill", hasPages ? Math.Round(stats.Fill, 3) : null),
            ("pages", hasPages ? stats.Pages : null),
            ("free pages", hasPages && db.Format != DbFormat.Gdbm ? stats.FreePages : null),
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
        DbFormat.Gdbm => "GDBM",
        DbFormat.Sdbm => "SDBM",
        _ => "custom",
    };

    private static string? ToText(object value) => value switch
    {
        bool flag => flag ? "yes" : "no",
        double fraction => string.Create(CultureInfo.InvariantCulture, $"{fraction * 100:0.0}%"),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    private void PrintJson(JsonObject fields)
    {
        using (Utf8JsonWriter json = new(Shell.Output, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            fields.WriteTo(json);
        }

        Shell.Output.WriteByte((byte)'\n');
    }
}
