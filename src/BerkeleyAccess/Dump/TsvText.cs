namespace BerkeleyAccess.Dump;

// PostgreSQL's text format for COPY, with two columns. There is no header line and no quoting. A bytea field is \\x and hex.

internal sealed class TsvWriter(Stream output, bool isHex) : PairWriter(output)
{
    public static ReadOnlySpan<byte> HexMark => @"\\x"u8;

    public override void BeginRecord(ReadOnlySpan<byte> key, bool isValueText)
    {
        Output.Write(isHex ? HexMark : []);
        WriteValue(key);
        Output.WriteByte((byte)'\t');
        Output.Write(isHex ? HexMark : []);
    }

    public override void WriteValue(ReadOnlySpan<byte> bytes) =>
        Escapes.Write(bytes, Output, isHex ? EscapeStyle.Hex : EscapeStyle.Tsv);
}

internal sealed class TsvReader(TextInput input, bool isHex) : PairReader(input)
{
    private const string NameTheFormat = "name the format (bdb load --format tsv)";

    /// <summary>Whether nobody has said that this is PostgreSQL's dialect, so that it might be a spreadsheet's.</summary>
    public bool IsGuess { get; init; }

    public override bool Read(Field key, Field value)
    {
        if (!Input.NextLineWithText())
        {
            return false;
        }

        if (!ReadColumn(key))
        {
            throw Input.Fault($"there is no tab between a key and a value in {Escapes.Quote(key.Bytes)}");
        }

        return !ReadColumn(value) ? true : throw Input.Fault(@"there are more than two columns; write a tab in a value as \t");
    }

    private bool ReadColumn(Field field)
    {
        if (isHex)
        {
            if (!Input.Part(out _).StartsWith(TsvWriter.HexMark))
            {
                throw Input.Fault($@"a bytea column must start with \\x; for text columns, {NameTheFormat}");
            }

            Input.Skip(TsvWriter.HexMark.Length);
        }
        else if (IsGuess && Input.Part(out _) is [(byte)'"', ..] text)
        {
            RefuseQuoting(text);
        }

        return Input.ReadColumn(isHex ? FieldDecoders.Hex : FieldDecoders.Tsv, field);
    }

    private void RefuseQuoting(ReadOnlySpan<byte> text)
    {
        Input.Part(out bool isWhole);
        int tab = text.IndexOf((byte)'\t');
        ReadOnlySpan<byte> column = tab >= 0 ? text[..tab] : isWhole ? text : [];
        if (Escapes.LooksQuoted(column))
        {
            throw Input.Fault($"{Escapes.Quote(column[1..^1])} is in quotes, as a spreadsheet writes it; save the text without "
                + $"them, or, if they belong to the data, {NameTheFormat}");
        }
    }
}
