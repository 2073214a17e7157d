using System.Globalization;
using System.Text;

namespace BerkeleyAccess.Dump;

// The text of db_dump. A file with several databases gives one such block for each.
//
//   VERSION=3
//   format=bytevalue       or print
//   database=NAME          only among several
//   type=btree             and other settings
//   HEADER=END
//    6b6579                a key, behind one space; recno has none unless keys=1
//    76616c7565            its value
//   DATA=END
//
// db_dump185 writes no VERSION, no leading spaces and no DATA=END.

internal sealed class DbDumpWriter(Stream output, bool isHex) : PairWriter(output)
{
    public override void Begin(DumpHeader header)
    {
        base.Begin(header);
        Setting("VERSION=3");
        Setting(isHex ? "format=bytevalue" : "format=print");
        if (header.Name is not null)
        {
            Output.Write("database="u8);
            Escapes.Write(Encoding.UTF8.GetBytes(header.Name), Output, EscapeStyle.Print);
            Output.WriteByte((byte)'\n');
        }

        Setting(header.Type switch { DatabaseType.Hash => "type=hash", DatabaseType.Recno => "type=recno", _ => "type=btree" });
        Setting("duplicates=1", header.Duplicates);
        Setting($"re_len={header.RecordLength}", header.RecordLength > 0);
        Setting($"re_pad=0x{header.Padding:x}", header.Padding is not (null or (byte)' '));
        Setting($"db_pagesize={header.PageSize}", header.CommonPageSize > 0);
        Setting("keys=1", header is { Type: DatabaseType.Recno, HasKeys: true });
        Setting("HEADER=END");
    }

    public override void BeginRecord(ReadOnlySpan<byte> key, bool isValueText)
    {
        Output.WriteByte((byte)' ');
        if (Header.HasKeys)
        {
            WriteValue(key);
            Output.Write("\n "u8);
        }
    }

    public override void WriteValue(ReadOnlySpan<byte> bytes) =>
        Escapes.Write(bytes, Output, isHex ? EscapeStyle.Hex : EscapeStyle.Print);

    public override void End()
    {
        Setting("DATA=END");
        base.End();
    }

    private void Setting(string line, bool applies = true) => Output.Write(applies ? Encoding.ASCII.GetBytes(line + "\n") : []);
}

internal sealed class DbDumpReader(TextInput input) : PairReader(input)
{
    private FieldDecoder _decoder = FieldDecoders.Hex;
    private bool _hasKeys;
    private bool _isFrom185;
    private bool _hasBegun;

    public override DumpHeader? NextDatabase()
    {
        if (!Input.NextLineWithText())
        {
            return _hasBegun ? null : throw Input.Fault("the input is empty");
        }

        (_hasBegun, _isFrom185, _decoder) = (true, true, FieldDecoders.Hex);
        DumpHeader header = new();
        bool namesKeys = false;
        while (true)
        {
            ReadOnlySpan<byte> line = Input.Part(out _);
            int equals = line.IndexOf((byte)'=');
            if (equals < 0)
            {
                throw Input.Fault($"expected a setting such as 'type=btree', or 'HEADER=END', but found {Escapes.Quote(line)}");
            }

            string name = Encoding.UTF8.GetString(line[..equals]).Trim();
            if (name == "HEADER")
            {
                if (_decoder == FieldDecoders.Print && line.EndsWith((byte)' '))
                {
                    throw Input.Fault("spaces have been added to the ends of lines, where they would pass for data");
                }

                _hasKeys = namesKeys || header.Type != DatabaseType.Recno;
                return header with { HasKeys = _hasKeys };
            }

            Input.Skip(equals + 1);
            if (name == "keys")
            {
                namesKeys = Number() != 0;
            }
            else
            {
                header = Apply(name, header);
            }

            if (!Input.NextLineWithText())
            {
                throw Input.Fault("the dump ends before 'HEADER=END', so it has been cut short");
            }
        }
    }

    public override bool Read(Field key, Field value)
    {
        if (!ReadItem(_hasKeys ? key : value))
        {
            return false;
        }

        if (!_hasKeys || ReadItem(value))
        {
            return true;
        }

        // Editors leave a blank line at the end.
        return _isFrom185 && key.Length == 0 ? false : throw Input.Fault("the last key has no value");
    }

    // Settings that only tune the later formats are passed over.
    private DumpHeader Apply(string name, DumpHeader header)
    {
        switch (name)
        {
            case "VERSION":
                _isFrom185 = false;
                return Number() is 2 or 3 ? header : throw Input.Fault("only versions 2 and 3 of the dump format are known");
            case "format":
                _decoder = Word() switch
                {
                    "bytevalue" => FieldDecoders.Hex,
                    "print" => FieldDecoders.Print,
                    _ => throw Input.Fault("the format must be 'bytevalue' or 'print'"),
                };
                return header;
            case "database" or "subdatabase":
                Field text = new(Input);
                Input.ReadRest(FieldDecoders.Print, text);
                return header with { Name = Encoding.UTF8.GetString(text.Bytes) };
            case "type":
                return header with
                {
                    Type = Word() switch
                    {
                        "btree" => DatabaseType.BTree,
                        "hash" => DatabaseType.Hash,
                        "recno" or "queue" or "heap" => DatabaseType.Recno,
                        _ => throw Input.Fault("the type must be btree, hash, recno, queue or heap"),
                    },
                };
            default:
                return name switch
                {
                    "duplicates" or "dupsort" => header with { Duplicates = Number() != 0 || header.Duplicates },
                    "db_pagesize" => header with { PageSize = Number() },
                    "db_lorder" => header with { ByteOrder = Number() == 4321 ? ByteOrder.BigEndian : ByteOrder.LittleEndian },
                    "re_len" => header with { RecordLength = Number() },
                    "re_pad" => header with { Padding = (byte)Number() },
                    _ => header,
                };
        }
    }

    private string Word() => Encoding.UTF8.GetString(Input.Part(out _)).Trim();

    private int Number()
    {
        string word = Word();
        bool isHex = word.StartsWith("0x", StringComparison.Ordinal);
        NumberStyles style = isHex ? NumberStyles.AllowHexSpecifier : NumberStyles.None;
        return int.TryParse(isHex ? word[2..] : word, style, CultureInfo.InvariantCulture, out int number) && number >= 0
            ? number
            : throw Input.Fault($"expected a number, but found {Escapes.Quote(Input.Part(out _))}");
    }

    private bool ReadItem(Field item)
    {
        if (!Input.NextLine())
        {
            return _isFrom185 ? false : throw Input.Fault("the dump ends before 'DATA=END', so it has been cut short");
        }

        if (!_isFrom185)
        {
            ReadOnlySpan<byte> line = Input.Part(out _);
            if (!line.StartsWith((byte)' '))
            {
                return line.TrimEnd(FieldDecoders.Blanks).SequenceEqual("DATA=END"u8)
                    ? false
                    : throw Input.Fault($"expected a space and data, or 'DATA=END', but found {Escapes.Quote(line)}");
            }

            Input.Skip(1);
        }

        Input.ReadRest(_decoder, item);

        // With no end mark, this is the only sign that the rest is missing.
        if (_isFrom185 && !Input.LineHasEnd)
        {
            throw Input.Fault("the line has no end, so the dump seems to be cut short");
        }

        return true;
    }
}
