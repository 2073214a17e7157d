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
//    6b6579                a key, after one space; recno has none unless keys=1
//    76616c7565            its value
//   DATA=END
//
// db_dump185 writes no VERSION, no leading spaces and no DATA=END.

internal sealed class DbDumpWriter(Stream output, bool isHex) : PairWriter(output)
{
    public override void Begin(DumpHeader header)
    {
        base.Begin(header);
        WriteSetting("VERSION=3");
        WriteSetting(isHex ? "format=bytevalue" : "format=print");
        if (header.Name is not null)
        {
            Output.Write("database="u8);
            Escapes.Write(NativePath.BytesOf(header.Name), Output, EscapeStyle.Print);
            Output.WriteByte((byte)'\n');
        }

        WriteSetting("type=" + header.Type switch { DatabaseType.Hash => "hash", DatabaseType.Recno => "recno", _ => "btree" });
        WriteSetting($"re_len={header.RecordLength}", header.RecordLength > 0);
        WriteSetting($"re_pad=0x{header.Padding:x}", header.Padding is not (null or (byte)' '));
        WriteSetting("duplicates=1", header.Duplicates);
        Array.ForEach(header.OtherSettings, line => WriteSetting(line));
        WriteSetting($"db_pagesize={header.PageSize}", header.CommonPageSize > 0);
        WriteSetting("keys=1", header is { Type: DatabaseType.Recno, HasKeys: true });
        WriteSetting("HEADER=END");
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
        WriteSetting("DATA=END");
        base.End();
    }

    private void WriteSetting(string line, bool applies = true) =>
        Output.Write(applies ? Encoding.ASCII.GetBytes(line + "\n") : []);
}

internal sealed class DbDumpReader(TextInput input) : PairReader(input)
{
    private FieldDecoder _decoder = FieldDecoders.Hex;
    private bool _hasKeys;
    private bool _isFrom185;
    private bool _hasBegun;

    public override DumpHeader? NextDatabase()
    {
        if (!Input.NextNonBlankLine())
        {
            return _hasBegun ? null : throw Input.Error("the input is empty");
        }

        (_hasBegun, _isFrom185, _decoder) = (true, true, FieldDecoders.Hex);
        DumpHeader header = new();
        bool declaresKeys = false;
        while (true)
        {
            ReadOnlySpan<byte> line = Input.Peek(out _);
            int equals = line.IndexOf((byte)'=');
            if (equals < 0)
            {
                throw Input.Error($"expected a setting such as 'type=btree', or 'HEADER=END', but found {Escapes.Quote(line)}");
            }

            string name = Encoding.UTF8.GetString(line[..equals]).Trim();
            if (name == "HEADER")
            {
                if (_decoder == FieldDecoders.Print && line.EndsWith((byte)' '))
                {
                    throw Input.Error("spaces have been added to the ends of lines, where they would pass for data");
                }

                _hasKeys = declaresKeys || header.Type != DatabaseType.Recno;
                return header with { HasKeys = _hasKeys };
            }

            Input.Skip(equals + 1);
            if (name == "keys")
            {
                declaresKeys = ReadNumber() != 0;
            }
            else
            {
                header = ApplySetting(name, header);
            }

            if (!Input.NextNonBlankLine())
            {
                throw Input.Error("the dump ends before 'HEADER=END', so it has been cut short");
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
        return _isFrom185 && key.Length == 0 ? false : throw Input.Error("the last key has no value");
    }

    // Settings that only tune the Sleepycat formats are ignored.
    private DumpHeader ApplySetting(string name, DumpHeader header)
    {
        switch (name)
        {
            case "VERSION":
                _isFrom185 = false;
                return ReadNumber() is 2 or 3 ? header : throw Input.Error("only versions 2 and 3 of the dump format are known");
            case "format":
                _decoder = ReadWord() switch
                {
                    "bytevalue" => FieldDecoders.Hex,
                    "print" => FieldDecoders.Print,
                    _ => throw Input.Error("the format must be 'bytevalue' or 'print'"),
                };
                return header;
            case "database" or "subdatabase":
                Field text = new(Input);
                Input.ReadRest(FieldDecoders.Print, text);
                return header with { Name = NativePath.Decode(text.Bytes) };
            case "type":
                return header with
                {
                    Type = ReadWord() switch
                    {
                        "btree" => DatabaseType.BTree,
                        "hash" => DatabaseType.Hash,
                        "recno" or "queue" or "heap" => DatabaseType.Recno,
                        _ => throw Input.Error("the type must be btree, hash, recno, queue or heap"),
                    },
                };
            default:
                return name switch
                {
                    "duplicates" => header with { Duplicates = ReadNumber() != 0 || header.Duplicates },
                    "dupsort" => ReadNumber() == 0
                        ? header
                        : header with { Duplicates = true, Flags = header.Flags with { SortedDuplicates = true } },
                    "recnum" => header with { Flags = header.Flags with { RecordNumbers = ReadNumber() != 0 } },
                    "renumber" => header with { Flags = header.Flags with { Renumber = ReadNumber() != 0 } },
                    "chksum" => header with { Flags = header.Flags with { Checksums = ReadNumber() != 0 } },
                    "db_pagesize" => header with { PageSize = ReadNumber() },
                    "db_lorder" =>
                        header with { ByteOrder = ReadNumber() == 4321 ? ByteOrder.BigEndian : ByteOrder.LittleEndian },
                    "re_len" => header with { RecordLength = ReadNumber() },
                    "re_pad" => header with { Padding = (byte)ReadNumber() },
                    _ => header,
                };
        }
    }

    private string ReadWord() => Encoding.UTF8.GetString(Input.Peek(out _)).Trim();

    private int ReadNumber()
    {
        string word = ReadWord();
        bool isHex = word.StartsWith("0x", StringComparison.Ordinal);
        NumberStyles style = isHex ? NumberStyles.AllowHexSpecifier : NumberStyles.None;
        return int.TryParse(isHex ? word[2..] : word, style, CultureInfo.InvariantCulture, out int number) && number >= 0
            ? number
            : throw Input.Error($"expected a number, but found {Escapes.Quote(Input.Peek(out _))}");
    }

    private bool ReadItem(Field item)
    {
        if (!Input.NextLine())
        {
            return _isFrom185 ? false : throw Input.Error("the dump ends before 'DATA=END', so it has been cut short");
        }

        if (!_isFrom185)
        {
            ReadOnlySpan<byte> line = Input.Peek(out _);
            if (!line.StartsWith((byte)' '))
            {
                return line.TrimEnd(FieldDecoders.Blanks).SequenceEqual("DATA=END"u8)
                    ? false
                    : throw Input.Error($"expected a space and data, or 'DATA=END', but found {Escapes.Quote(line)}");
            }

            Input.Skip(1);
        }

        Input.ReadRest(_decoder, item);

        // db_dump185 writes no DATA=END, so a missing newline is the only sign of truncation.
        if (_isFrom185 && !Input.LineHasEnd)
        {
            throw Input.Error("the line has no end, so the dump seems to be cut short");
        }

        return true;
    }
}
