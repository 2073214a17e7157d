namespace BerkeleyAccess.Cli.Commands;

/// <summary>The options that give a file's type. A flat file always needs them, because it has no header.</summary>
internal sealed class TypeOptions(FileCommand command, string name, string? description)
{
    private const string ReadingHelp = "recno reads a flat file, by line. btree and hash files are recognised without this.";

    private readonly ChoiceOption<DbInfo?> _type = command.AddOption(Types(name, description ?? ReadingHelp));

    private readonly NumberOption _recordLength = command.AddOption(
        new NumberOption("--record-length", "BYTES", "Reads a flat file as records of this length.", 1, Db.MaxItemLength));

    private readonly NumberOption _delimiter = command.AddOption(
        new NumberOption("--delimiter", "BYTE", "The byte, 0 to 255, that ends or pads a flat file's records.", 0, 255));

    public DbInfo? Info => (command.Value(_type), command.Value(_recordLength), command.Value(_delimiter)) switch
    {
        (var type, null, null) => type,
        (var type and (null or RecnoInfo), var length, var delimiter) => (type as RecnoInfo ?? new RecnoInfo()) with
        {
            FixedLength = length is not null,
            RecordLength = (int)(length ?? 0),
            Delimiter = (byte?)delimiter,
        },
        _ => throw new ToolException("--record-length and --delimiter are for recno only."),
    };

    public static ChoiceOption<DbInfo?> Types(string name, string description) => new(
        name,
        description,
        ("btree", new BTreeInfo()),
        ("hash", new HashInfo()),
        ("classic-hash", new HashInfo { Format = HashFormat.Classic }),
        ("large-hash", new HashInfo { Format = HashFormat.Large }),
        ("recno", new RecnoInfo()),
        ("sleepycat-btree", new BTreeInfo { Sleepycat = new() }),
        ("sleepycat-hash", new HashInfo { Sleepycat = new() }),
        ("sleepycat-recno", new RecnoInfo { Sleepycat = new() }));
}
