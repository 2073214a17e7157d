using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// The records of a flat file by index, counted from 0. The file is read only as far as needed, and records are served
/// straight from the read buffer.
/// </summary>
/// <remarks>
/// Two passes read the file. The <see cref="RecordWalk"/> serves scans in both directions. The <see cref="RecordCounter"/> runs
/// ahead when a distant record or the count is needed.
/// </remarks>
internal sealed class RecordSource
{
    private const int ShortWalk = 32;

    private readonly AccessContext _context;
    private readonly SourceBytes _bytes;
    private readonly Framing _framing;
    private readonly int _terminatorLength;
    private readonly SourceChanges _changes;
    private readonly ReadBuffer _buffer;
    private readonly RecordCounter _counter;
    private RecordWalk _walk = new();

    // The record that was last measured, so that reading it in parts does not search for its end each time.
    private RecordOffset? _measured;
    private int _measuredLength;

    // Whether the offsets date from before a write that only looked like an append. They then serve a scan in progress, which
    // asks for a neighbour of _lastRead, and nothing else.
    private bool _areOffsetsPresumed;
    private long _lastRead;

    public RecordSource(AccessContext context, SourceBytes bytes, Framing framing, long cacheSize)
    {
        (_context, _bytes, _framing) = (context, bytes, framing);
        _terminatorLength = framing.Terminator.Length;
        _changes = new SourceChanges(context.Store);
        _buffer = new ReadBuffer(bytes, _changes, context.ValueBuffer);
        _counter = new RecordCounter(_buffer, framing, cacheSize, CheckLength);
        Recount();
    }

    /// <summary>Called before presumed offsets are dropped, which may give records other numbers.</summary>
    public required Action BeforeRecount { private get; init; }

    public bool MayHaveChanged => _changes.AreLikely;

    public DbStatus MissingStatus => _bytes.MayGrow ? DbStatus.NoRecordYet : DbStatus.NotFound;

    /// <summary>Reads a record. The span is valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryRead(long index, out ReadOnlySpan<byte> record)
    {
        ReadOnlySpan<byte> ahead = _buffer.From(_walk.Offset);
        if (index == _walk.Index && _framing.FindEnd(ahead, 0) is > 0 and int length)
        {
            _walk.Step(length);
            _lastRead = index;
            record = ahead[..(length - _terminatorLength)];
            return true;
        }

        return TrySeekAndRead(index, out record);
    }

    /// <inheritdoc cref="RecnoMethod.Peek"/>
    public Peeked Peek(long index, out ReadOnlySpan<byte> record)
    {
        record = default;
        long at = Math.Min(index, _walk.Index), offset = _walk.OffsetOf(at);
        if (offset < 0)
        {
            return Peeked.Unknown;
        }

        for (; offset < _changes.Length; at++)
        {
            ReadOnlySpan<byte> bytes = _buffer.From(offset);
            int end = _framing.FindEnd(bytes, 0);
            if (end < 0 && offset + bytes.Length < _changes.Length)
            {
                return Peeked.Unknown;
            }

            if (at == index)
            {
                record = end < 0 ? bytes : bytes[..(end - _terminatorLength)];
                return Peeked.Found;
            }

            offset += end < 0 ? bytes.Length : end;
        }

        return Peeked.PastTheEnd;
    }

    /// <summary>The length of a record, or -1 if it is not there. Holds no long record in memory.</summary>
    public int LengthOf(long index)
    {
        if (_measured?.Index != index)
        {
            if (!WalkTo(index) || MeasureNext(out bool isTerminated) is not (> 0 and int length))
            {
                return -1;
            }

            _measured = new RecordOffset(index, _walk.Offset);
            _measuredLength = length - (isTerminated ? _terminatorLength : 0);
        }

        return Math.Max(_measuredLength, _framing.FixedLength);
    }

    /// <summary>Copies part of a record. Returns how many bytes there were, or -1 if the record is not there.</summary>
    public int Read(long index, int offset, Span<byte> destination)
    {
        if (LengthOf(index) is not (>= 0 and int length))
        {
            return -1;
        }

        _lastRead = index;
        int count = Math.Clamp(length - offset, 0, destination.Length);
        int stored = Math.Clamp(_measuredLength - offset, 0, count);
        destination[stored..count].Fill(_framing.Padding);
        return _buffer.TryCopy(_measured!.Value.Offset + offset, destination[..stored]) ? count : throw Conflict();
    }

    /// <summary>The number of records, or the limit if there are more. Reads no further than that takes.</summary>
    public long CountUpTo(long limit)
    {
        RecountIfPresumed();
        if (limit <= _walk.Index)
        {
            return limit;
        }

        if (_framing.FixedLength is > 0 and int size)
        {
            long length = _bytes.LengthUpTo(Math.Min(limit, long.MaxValue / size) * size);
            return Math.Min(limit, (length + (_bytes.MayGrow ? 0 : size - 1)) / size);
        }

        _counter.CountUpTo(limit);
        bool endsUnterminated = _counter.End.Index < limit && !_bytes.MayGrow && _bytes.LengthUpTo(0) > _counter.End.Offset;
        return Math.Min(limit, _counter.End.Index + (endsUnterminated ? 1 : 0));
    }

    /// <summary>Where a record starts. For the one after the last, that is the end of the source.</summary>
    public long OffsetOf(long index)
    {
        RecountIfPresumed();
        return WalkTo(index) ? _walk.Offset : throw Conflict();
    }

    /// <summary>Others have written to the source. Keeps what is known of the part that they have left alone.</summary>
    public void CatchUp()
    {
        if (_changes.FindFirst() is long offset)
        {
            InvalidateFrom(offset);
        }
        else if (_framing.FixedLength == 0 && _walk.Index >= _lastRead && _changes.LookLikeAnAppend(readUpTo: _walk.Offset))
        {
            _areOffsetsPresumed = true;
            InvalidateFrom(_changes.Length);
        }
        else
        {
            Recount();
        }
    }

    /// <summary>This handle has committed its edits to the source.</summary>
    public void FollowWriteBack(WriteBack written)
    {
        if (written.Splices.Count > 0)
        {
            _counter.Follow(written);
        }

        _walk.JumpTo(_counter.End);
        DropBytesFrom(written.Splices.Count > 0 ? written.Splices[0].OldStart.Offset : 0);
    }

    /// <summary>Forgets all that is known of the source.</summary>
    public void Recount() => InvalidateFrom(0);

    /// <summary>The error for a record that was counted and is no longer there.</summary>
    public DatabaseException Conflict() => new(
        DbError.Conflict,
        $"{_context.Name}: another program changed the file while it was being read. Open it again, or as a snapshot.");

    private void RecountIfPresumed()
    {
        if (_areOffsetsPresumed)
        {
            BeforeRecount();
            Recount();
        }
    }

    /// <summary>Discards all that is known of the bytes at and after an offset, and of where records start there.</summary>
    private void InvalidateFrom(long offset)
    {
        offset = offset > _framing.Start ? offset : 0;
        if (offset == 0)
        {
            _counter.Restart();
            (_areOffsetsPresumed, _lastRead) = (false, -1);
        }

        _counter.InvalidateFrom(offset);
        while (_walk.Offset >= offset)
        {
            if (!_walk.TryGoBack(_walk.Index - 1, lowestOffset: 0))
            {
                _walk.JumpTo(_counter.End);
                break;
            }
        }

        DropBytesFrom(offset);
    }

    /// <summary>Empties the buffer, and lets the framing see the start of the file again if that has changed.</summary>
    private void DropBytesFrom(long offset)
    {
        _buffer.Invalidate();
        _changes.DropSamplesFrom(offset);
        _measured = null;
        if (offset < _framing.SampleLength)
        {
            _framing.Examine(_buffer.ReadWhole(0, _framing.SampleLength));
        }

        // A byte-order mark has come or gone.
        if (_counter.Start != _framing.Start)
        {
            _counter.Restart();
            _walk.JumpTo(_counter.End);
        }

        _changes.Accept();
    }

    private bool TrySeekAndRead(long index, out ReadOnlySpan<byte> record)
    {
        record = default;
        if (!WalkTo(index) || MeasureNext(out bool isTerminated) is not (> 0 and int length))
        {
            return false;
        }

        record = _buffer.ReadWhole(_walk.Offset, length);
        if (record.Length < length)
        {
            throw Conflict();
        }

        _walk.Step(length);
        _lastRead = index;
        record = isTerminated ? record[..^_terminatorLength] : _framing.Pad(record, _context.ValueBuffer);
        return true;
    }

    /// <summary>Goes to the start of a record. Returns false if there are too few before it.</summary>
    private bool WalkTo(long index)
    {
        if (Math.Abs(index - _lastRead) != 1)
        {
            RecountIfPresumed();
        }

        // Stepping back past the buffer's start would cost a read per record. The offset index costs a read per block.
        if (index < _walk.Index && _walk.TryGoBack(index, lowestOffset: _buffer.Offset))
        {
            return true;
        }

        if (index < _walk.Index || index > _walk.Index + ShortWalk)
        {
            RecordOffset entry = IndexedBefore(index);
            if (index < _walk.Index || entry.Index > _walk.Index)
            {
                _walk.JumpTo(entry);
            }
        }

        while (_walk.Index < index && MeasureNext(out _) is > 0 and int length)
        {
            _walk.Step(length);
        }

        return _walk.Index == index;
    }

    private RecordOffset IndexedBefore(long index)
    {
        if (_framing.FixedLength is > 0 and int size)
        {
            // Start a few records early, so that a backward scan finds them among the walk's latest steps.
            long near = Math.Max(0, CountUpTo(index) - 1 - Math.Min(OffsetIndex.Spacing / size, ShortWalk));
            return new RecordOffset(near, near * size);
        }

        return _counter.Before(index);
    }

    /// <summary>The length of the next record with its terminator, or 0. Holds no long record in memory.</summary>
    private int MeasureNext(out bool isTerminated)
    {
        long from = _walk.Offset;
        for (long seen = from; ;)
        {
            ReadOnlySpan<byte> bytes = _buffer.Read(from, seen + 1);
            int end = _framing.FindEnd(bytes, from - _walk.Offset);
            long scannedTo = from + (end > 0 ? end : bytes.Length);
            CheckLength(scannedTo - _walk.Offset);
            isTerminated = end > 0;
            if (isTerminated || scannedTo <= seen)
            {
                return isTerminated || !_bytes.MayGrow ? (int)(scannedTo - _walk.Offset) : 0;
            }

            // The record probably just crosses the buffer's end, so one read from its start gets all of it.
            bool isShortSoFar = scannedTo - _walk.Offset < OffsetIndex.Spacing;
            from = isShortSoFar ? _walk.Offset : from + _framing.SkippableLength(bytes.Length);
            seen = scannedTo;
        }
    }

    private void CheckLength(long length)
    {
        if (length > AccessMethod.MaxItemLength + (long)_terminatorLength)
        {
            throw _context.TooLarge($"a record is longer than {AccessMethod.MaxItemLength} bytes; check the delimiter");
        }
    }
}
