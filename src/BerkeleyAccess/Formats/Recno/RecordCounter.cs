namespace BerkeleyAccess.Formats.Recno;

/// <summary>Counts a source's record ends a block at a time, as far as it is asked to, and fills the offset index.</summary>
internal sealed class RecordCounter(ReadBuffer buffer, Framing framing, long cacheSize, Action<long> checkLength)
{
    // An entry takes 16 bytes, so the index uses an eighth of the given cache size, or else 16 MiB.
    private readonly OffsetIndex _offsets = new(cacheSize > 0 ? (int)Math.Clamp(cacheSize / 128, 64, 1 << 24) : 1 << 20);

    // The bytes before here have been searched.
    private long _searched;

    /// <summary>The record after the last record end that has been found.</summary>
    public RecordOffset End { get; private set; }

    /// <summary>Where the first record was taken to start.</summary>
    public long Start => _offsets.First.Offset;

    /// <summary>Counts on until it has the wanted number of complete records, or the source ends.</summary>
    public void CountUpTo(long wanted)
    {
        for (long seen = _searched; End.Index < wanted;)
        {
            ReadOnlySpan<byte> block = buffer.Read(_searched, seen + 1);
            block = block[..Math.Min(block.Length, OffsetIndex.Spacing)];
            if (_searched + block.Length <= seen)
            {
                return;
            }

            seen = _searched + block.Length;
            checkLength(_searched - End.Offset);
            if (framing.CountEnds(block, out int lastEnd) is > 0 and int count)
            {
                End = new RecordOffset(End.Index + count, _searched + lastEnd);
                _offsets.AddIfFarEnough(End);
            }

            _searched += Math.Max(lastEnd, framing.SkippableLength(block.Length));
        }
    }

    /// <summary>A record at or shortly before one, unless the source ends first.</summary>
    public RecordOffset Before(long index)
    {
        CountUpTo(index);
        return _offsets.Before(index);
    }

    public void Restart()
    {
        _offsets.Restart(framing.Start);
        Resume();
    }

    public void InvalidateFrom(long offset)
    {
        _offsets.InvalidateFrom(offset);
        Resume();
    }

    public void Follow(WriteBack written)
    {
        _offsets.Follow(written);
        Resume();
    }

    private void Resume() => (End, _searched) = (_offsets.Last, _offsets.Last.Offset);
}
