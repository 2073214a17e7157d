namespace BerkeleyAccess.Dump;

/// <summary>Reads records in one of the <see cref="DumpFormat"/>s.</summary>
internal abstract class PairReader(TextInput input)
{
    private const string FormatAdvice = "for keys and values on alternate lines, name the format (bdb load -T)";

    private bool _hasBegun;

    protected TextInput Input { get; } = input;

    public static PairReader For(DumpFormat? format, TextInput input) => (format ?? Detect(input)) switch
    {
        DumpFormat.Hex or DumpFormat.Print => new DbDumpReader(input),
        DumpFormat.Text => new PlainTextReader(input),
        DumpFormat.Tsv => new TsvReader(input, isHex: false) { WasDetected = format is null },
        DumpFormat.TsvHex => new TsvReader(input, isHex: true),
        DumpFormat.JsonLines => new JsonLinesReader(input),
        DumpFormat.Gdbm => new GdbmReader(input),
        _ => throw new ArgumentOutOfRangeException(nameof(format), format, "There is no such format."),
    };

    /// <summary>Moves to the next database of the text, or returns null. Most formats hold one, with no header.</summary>
    public virtual DumpHeader? NextDatabase()
    {
        DumpHeader? header = _hasBegun ? null : new();
        _hasBegun = true;
        return header;
    }

    /// <summary>Takes the target's type, and returns whether the records will have keys.</summary>
    public virtual bool HasKeysFor(DatabaseType target, DumpHeader header) => header.HasKeys;

    /// <summary>Reads the next record into two empty fields. Returns false at the end of the database.</summary>
    public abstract bool Read(Field key, Field value);

    private static DumpFormat Detect(TextInput input)
    {
        if (!input.NextNonBlankLine())
        {
            // Most likely the program before this one in a pipeline has failed.
            throw input.Error("the input is empty; to make an empty database, name a format (bdb load --format tsv)");
        }

        ReadOnlySpan<byte> line = input.Peek(out bool isWhole);
        input.RepeatLine();
        if (line.Contains((byte)0))
        {
            throw input.Error("this is binary data, not a dump; to copy a database file, use 'bdb convert'");
        }

        // A TSV key may start like another format, and may be so long that its tab is not in the buffer yet.
        bool hasTab = line.Contains((byte)'\t');
        bool isJson = isWhole ? line.Trim((byte)' ') is [(byte)'{', .., (byte)'}'] && JsonLinesReader.IsObject(line)
            : !hasTab && line.StartsWith("{\""u8);
        return line.TrimStart((byte)' ') switch
        {
            _ when isJson => DumpFormat.JsonLines,
            _ when line.StartsWith(TsvWriter.ByteaPrefix) => DumpFormat.TsvHex,
            _ when hasTab || !isWhole => DumpFormat.Tsv,
            [(byte)'{', ..] => DumpFormat.JsonLines,
            var text when text.StartsWith("VERSION="u8) || text.StartsWith("format="u8) => DumpFormat.Hex,
            var text when text.StartsWith("# GDBM dump"u8) || text.StartsWith("#:"u8) => DumpFormat.Gdbm,
            [(byte)'!'] => throw input.Error("this is GDBM's binary dump; make it again with 'gdbm_dump --format=ascii'"),
            _ => throw input.Error(
                $"{Escapes.Quote(line)} starts no dump, tab-separated text or JSON Lines; {FormatAdvice}"),
        };
    }
}
