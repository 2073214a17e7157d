namespace BerkeleyAccess.Dump;

// PostgreSQL's text format for COPY, with two columns. There is no header line and no quoting. A bytea field is \\x and hex.

internal sealed class TsvWriter(Stream output, bool isHex) : PairWriter(output)
{
    public static ReadOnlySpan<byte> ByteaPrefix => @"\\x"u8;

    public override void BeginRecord(ReadOnlySpan<byte> key, bool isValueText)
    {
        Output.Write(isHex ? ByteaPrefix : []);
        WriteValue(key);
        Output.WriteByte((byte)'\t');
        Output.Write(isHex ? ByteaPrefix : []);
    }

    public override void WriteValue(ReadOnlySpan<byte> bytes) =>
        Escapes.Write(bytes, Output, isHex ? EscapeStyle.Hex : EscapeStyle.Tsv);
}

internal sealed class TsvReader(TextInput input, bool isHex) : PairReader(input)
{
    private const string FormatAdvice = "name the format (bdb load --format tsv)";

    /// <summary>Whether the format was detected, not given. The text may then be a spreadsheet's, with quoted fields.</summary>
    public bool WasDetected { get; init; }

    public override bool Read(Field key, Field value)
    {
        if (!Input.NextNonBlankLine())
        {
            return false;
        }

        if (!ReadColumn(key))
        {
            throw Input.Error($"there is no tab between a key and a value in {Escapes.Quote(key.Bytes)}");
        }

        return !ReadColumn(value) ? true : throw Input.Error(@"there are more than two columns; write a tab in a value as \t");
    }

    private bool ReadColumn(Field field)
    {
        if (isHex)
        {
            if (!Input.Peek(out _).StartsWith(TsvWriter.ByteaPrefix))
            {
                throw Input.Error($@"a bytea column must start with \\x; for text columns, {FormatAdvice}");
            }

            Input.Skip(TsvWriter.ByteaPrefix.Length);
        }
        else if (WasDetected && Input.Peek(out _) is [(byte)'"', ..] text)
        {
            RefuseQuoting(text);
        }

        return Input.ReadColumn(isHex ? FieldDecoders.Hex : FieldDecoders.Tsv, field);
    }

    private void RefuseQuoting(ReadOnlySpan<byte> text)
    {
        Input.Peek(out bool isWhole);
        int tab = text.IndexOf((byte)'\t');
        ReadOnlySpan<byte> column = tab >= 0 ? text[..tab] : isWhole ? text : [];
        if (Escapes.LooksQuoted(column))
        {
            throw Input.Error($"{Escapes.Quote(column[1..^1])} is in quotes, as a spreadsheet writes it; save the text without "
                + $"them, or, if they belong to the data, {FormatAdvice}");
        }
    }
}
