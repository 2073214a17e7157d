namespace BerkeleyAccess.Dump;

// The text of db_load -T: a key on one line and its value on the next, or values alone for recno. \\ is a backslash, \0a a byte.

internal sealed class PlainTextWriter(Stream output) : PairWriter(output)
{
    public override void BeginRecord(ReadOnlySpan<byte> key, bool isValueText)
    {
        if (Header.Type != DatabaseType.Recno)
        {
            WriteValue(key);
            Output.WriteByte((byte)'\n');
        }
    }

    public override void WriteValue(ReadOnlySpan<byte> bytes) => Escapes.Write(bytes, Output, EscapeStyle.Text);
}

internal sealed class PlainTextReader(TextInput input) : PairReader(input)
{
    private bool _hasKeys;

    public override bool HasKeysFor(DatabaseType target, DumpHeader header) => _hasKeys = target != DatabaseType.Recno;

    public override bool Read(Field key, Field value)
    {
        if (!Input.NextLine())
        {
            return false;
        }

        if (_hasKeys)
        {
            Input.ReadRest(FieldDecoders.Print, key);
            if (!Input.NextLine())
            {
                // Editors leave a blank line at the end.
                return key.Bytes.IsEmpty ? false : throw Input.Error($"the key {Escapes.Quote(key.Bytes)} has no value");
            }
        }

        Input.ReadRest(FieldDecoders.Print, value);
        return true;
    }
}
