namespace BerkeleyAccess.Dump;

/// <summary>Writes records in one of the <see cref="DumpFormat"/>s.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "The stream is the caller's to close.")]
internal abstract class PairWriter(Stream output)
{
    public virtual bool DistinguishesText => false;

    protected BufferedStream Output { get; } = new(output, 64 * 1024);

    protected DumpHeader Header { get; private set; } = new();

    public static PairWriter For(DumpFormat format, Stream output) => format switch
    {
        DumpFormat.Hex or DumpFormat.Print => new DbDumpWriter(output, format == DumpFormat.Hex),
        DumpFormat.Text => new PlainTextWriter(output),
        DumpFormat.Tsv or DumpFormat.TsvHex => new TsvWriter(output, format == DumpFormat.TsvHex),
        DumpFormat.JsonLines => new JsonLinesWriter(output),
        _ => throw new ArgumentOutOfRangeException(nameof(format), format, "This format cannot be written."),
    };

    public virtual void Begin(DumpHeader header) => Header = header;

    /// <summary>Writes all that comes before the value.</summary>
    /// <param name="key">The key. A record number comes as decimal text.</param>
    /// <param name="isValueText">Whether the value is UTF-8, if the format <see cref="DistinguishesText"/>.</param>
    public abstract void BeginRecord(ReadOnlySpan<byte> key, bool isValueText);

    /// <summary>How many of a value's next bytes can be written without splitting a character or a Base64 group.</summary>
    public virtual int WritableLength(ReadOnlySpan<byte> bytes) => Escapes.WholeCharacterLength(bytes);

    /// <summary>Writes the value, or its next part.</summary>
    public abstract void WriteValue(ReadOnlySpan<byte> bytes);

    public virtual void EndRecord() => Output.WriteByte((byte)'\n');

    public virtual void End() => Output.Flush();
}
