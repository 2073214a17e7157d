namespace BerkeleyAccess.Formats.Recno;

/// <summary>Finds record boundaries in a flat file. Any bytes after the last boundary form a final record.</summary>
internal abstract class Framing
{
    /// <summary>The length of every record, or 0 if they vary.</summary>
    public virtual int FixedLength => 0;

    /// <summary>The byte that pads a record shorter than <see cref="FixedLength"/>.</summary>
    public virtual byte Padding => 0;

    /// <summary>What follows each record in the file without being part of it.</summary>
    public virtual ReadOnlySpan<byte> Terminator => [];

    /// <summary>Where the first record starts.</summary>
    public virtual int Start => 0;

    /// <summary>How many of the file's first bytes <see cref="Examine"/> wants to see.</summary>
    public virtual int SampleLength => 0;

    /// <summary>Called with the start of the file whenever that may have changed, for example to detect an encoding.</summary>
    public virtual void Examine(ReadOnlySpan<byte> sample)
    {
    }

    /// <summary>
    /// The offset just past the first record end in the bytes, or -1. <c>before</c> is the number of the record's bytes that
    /// precede them.
    /// </summary>
    public abstract int FindEnd(ReadOnlySpan<byte> bytes, long before);

    /// <summary>Counts record ends, and gives the offset just past the last. Never called for fixed-length records.</summary>
    public virtual int CountEnds(ReadOnlySpan<byte> bytes, out int lastEnd) => throw new NotSupportedException();

    /// <summary>How many searched bytes the next search can skip. The rest may be the start of a multi-byte terminator.</summary>
    public virtual int SkippableLength(int searched) => searched;

    /// <summary>The bytes to append so that the file ends with a complete record.</summary>
    public abstract byte[] Completion(long fileLength, byte lastByte);

    /// <summary>How many extra records a value becomes when the file is read again, because it contains delimiters.</summary>
    public virtual int ExtraRecords(ReadOnlySpan<byte> record) => 0;

    /// <summary>Lengthens a record to <see cref="FixedLength"/>.</summary>
    public virtual ReadOnlySpan<byte> Pad(ReadOnlySpan<byte> record, ResultBuffer buffer) => record;
}

/// <summary>Records that each end with a delimiter byte.</summary>
internal sealed class DelimitedFraming(byte delimiter) : Framing
{
    private readonly byte _delimiter = delimiter;

    public override ReadOnlySpan<byte> Terminator => new(in _delimiter);

    public override int FindEnd(ReadOnlySpan<byte> bytes, long before)
    {
        int at = bytes.IndexOf(_delimiter);
        return at < 0 ? -1 : at + 1;
    }

    public override int CountEnds(ReadOnlySpan<byte> bytes, out int lastEnd)
    {
        lastEnd = bytes.LastIndexOf(_delimiter) + 1;
        return bytes[..lastEnd].Count(_delimiter);
    }

    public override byte[] Completion(long fileLength, byte lastByte) =>
        fileLength == 0 || lastByte == _delimiter ? [] : [_delimiter];

    public override int ExtraRecords(ReadOnlySpan<byte> record) => record.Count(_delimiter);
}

/// <summary>Records of one length, with nothing between them.</summary>
internal sealed class FixedFraming(int length, byte padding) : Framing
{
    public override int FixedLength => length;

    public override byte Padding => padding;

    public override int FindEnd(ReadOnlySpan<byte> bytes, long before) =>
        length - before <= bytes.Length ? (int)(length - before) : -1;

    public override byte[] Completion(long fileLength, byte lastByte)
    {
        byte[] missing = new byte[(length - (fileLength % length)) % length];
        missing.AsSpan().Fill(padding);
        return missing;
    }

    public override ReadOnlySpan<byte> Pad(ReadOnlySpan<byte> record, ResultBuffer buffer)
    {
        if (record.Length >= length)
        {
            return record;
        }

        Span<byte> whole = buffer.Reserve(length);
        record.CopyTo(whole);
        whole[record.Length..].Fill(padding);
        return whole;
    }
}
