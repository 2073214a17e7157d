using System.Buffers.Text;

namespace BerkeleyAccess.Dump;

// The ASCII text of gdbm_dump.
//
//   # GDBM dump file ...   comments, and settings such as #:version=1.1
//   #:len=3                a key's length
//   a2V5                   its base64, on as many lines as it needs; then the same for the value
//   #:count=1              the number of pairs, since GDBM 1.15
//   # End of data

internal sealed class GdbmReader(TextInput input) : PairReader(input)
{
    private long _pairs;

    public override bool Read(Field key, Field value)
    {
        if (!ReadItem(key))
        {
            return false;
        }

        _pairs++;
        return ReadItem(value) ? true : throw Input.Error("the last key has no value");
    }

    private bool ReadItem(Field item)
    {
        while (Input.NextNonBlankLine())
        {
            ReadOnlySpan<byte> line = Input.Peek(out _).TrimEnd(FieldDecoders.Blanks);
            if (line.StartsWith("#:len="u8))
            {
                ReadBase64(ParseNumber(line), item);
                return true;
            }

            if (line.StartsWith("#:count="u8) && ParseNumber(line) != _pairs)
            {
                throw Input.Error($"the dump should hold {ParseNumber(line)} pairs, but holds {_pairs}");
            }

            if (line.SequenceEqual("# End of data"u8))
            {
                return Input.NextNonBlankLine() ? throw Input.Error("there is more text after '# End of data'") : false;
            }

            if (!line.StartsWith((byte)'#'))
            {
                throw Input.Error($"expected '#:len=', but found {Escapes.Quote(line)}");
            }
        }

        throw Input.Error("the dump ends before '# End of data', so it has been cut short");
    }

    private void ReadBase64(long length, Field item)
    {
        while (item.Length < length && Input.NextNonBlankLine() && !Input.Peek(out _).StartsWith((byte)'#'))
        {
            Input.ReadRest(FieldDecoders.Base64Text, item);
        }

        if (item.Length != length)
        {
            throw Input.Error($"expected {length} bytes, but found {item.Length}");
        }
    }

    private long ParseNumber(ReadOnlySpan<byte> line)
    {
        ReadOnlySpan<byte> digits = line[(line.IndexOf((byte)'=') + 1)..];
        return Utf8Parser.TryParse(digits, out long number, out int used) && used == digits.Length && number >= 0
            ? number
            : throw Input.Error($"expected a number, but found {Escapes.Quote(digits)}");
    }
}
