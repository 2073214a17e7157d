namespace BerkeleyAccess.Formats.Recno;

/// <summary>A range of the source, before and after some of the tree's records have replaced it.</summary>
internal readonly record struct Splice(
    RecordOffset OldStart, RecordOffset OldEnd, RecordOffset NewStart, RecordOffset NewEnd, long TreeStart, long TreeRecords)
{
    /// <summary>How far the records after it move.</summary>
    public RecordOffset Shift => NewEnd - OldEnd;
}

/// <summary>Writes a handle's patches into the source, in place. What lies between them is touched only if it moves.</summary>
/// <remarks>The source must be unchanged since the first edit. All offsets are found before the first write.</remarks>
internal sealed class WriteBack
{
    private readonly AccessContext _context;
    private readonly Framing _framing;
    private readonly RecordSource _source;
    private readonly RecordTree _tree;
    private readonly long _oldLength;

    // What a last record that stays lacks. It is appended first, and then counts as part of the old source.
    private byte[] _completion = [];

    public WriteBack(AccessContext context, Framing framing, RecordSource source, RecordTree tree, PatchMap patches)
    {
        (_context, _framing, _source, _tree, _oldLength) = (context, framing, source, tree, context.Store.Length);
        Patch before = default;
        foreach (Patch patch in patches.Joined())
        {
            if (patch is not { Removed: 0, Added: 0 })
            {
                Plan(before, patch);
            }

            before += patch;
        }

        if (Splices.Count == 0 || Splices[^1].OldEnd.Offset < _oldLength)
        {
            _completion = _oldLength > 0 ? Completion() : [];
        }
    }

    public List<Splice> Splices { get; } = [];

    /// <summary>Where some of the new records start, for the offset index.</summary>
    public List<RecordOffset> NewOffsets { get; } = [];

    /// <summary>Whether a value contains the delimiter, so that the source has more records than the handle.</summary>
    public bool SplitsValues { get; private set; }

    private long CompletedLength => _oldLength + _completion.Length;

    private RecordOffset LastShift => Splices.Count > 0 ? Splices[^1].Shift : default;

    /// <summary>As in memmove, bytes that move towards the end are copied last to first, so none is overwritten unread.</summary>
    public void Write()
    {
        if (_completion.Length > 0)
        {
            _context.Store.Write(_completion, _oldLength);
        }

        using SourceWriter writer = new(_context.Store);
        for (int first = 0, end = 0; first < Splices.Count; first = end)
        {
            while (end < Splices.Count && Splices[end].Shift.Offset > 0 && Splices[end].OldEnd.Offset < CompletedLength)
            {
                end++;
            }

            for (int at = end - 1; at >= first; at--)
            {
                MoveKeptAfter(at, writer);
                WriteRecordsBackwards(Splices[at], writer);
            }

            if (end < Splices.Count)
            {
                WriteRecords(Splices[end], writer);
                MoveKeptAfter(end++, writer);
            }
        }

        writer.Finish(CompletedLength + LastShift.Offset);
    }

    private void Plan(Patch before, Patch patch)
    {
        RecordOffset start = OffsetOf(before.SourceRecords), end = OffsetOf(before.SourceRecords + patch.Removed);
        if (start.Offset == _oldLength)
        {
            _completion = Completion();
            start = end = start with { Offset = CompletedLength };
        }

        RecordOffset newStart = start + LastShift, next = newStart;
        long noted = next.Offset;
        for (long index = before.Added; index < before.Added + patch.Added; index++, _context.Cache.BeginCall())
        {
            ReadOnlySpan<byte> record = _tree.Read(index);
            RecordOffset size = new(1 + _framing.ExtraRecords(record), record.Length + _framing.Terminator.Length);
            if (next.Offset + size.Offset - noted > OffsetIndex.Spacing && next != newStart)
            {
                NewOffsets.Add(next);
                noted = next.Offset;
            }

            SplitsValues |= size.Index > 1;
            next += size;
        }

        if (end.Offset < _oldLength)
        {
            NewOffsets.Add(next);
        }

        Splices.Add(new Splice(start, end, newStart, next, before.Added, patch.Added));
    }

    private RecordOffset OffsetOf(long index) => new(index, _source.OffsetOf(index));

    private byte[] Completion()
    {
        byte last = 0;
        _context.Store.Read(new Span<byte>(ref last), Math.Max(_oldLength - 1, 0));
        return _framing.Completion(_oldLength, last);
    }

    private void MoveKeptAfter(int at, SourceWriter writer)
    {
        (long from, long to) = (Splices[at].OldEnd.Offset, Splices[at].NewEnd.Offset);
        long end = at + 1 < Splices.Count ? Splices[at + 1].OldStart.Offset : CompletedLength;
        if (from != to && !writer.TryMove(from, to, end - from))
        {
            throw _source.Conflict();
        }
    }

    private void WriteRecords(Splice splice, SourceWriter writer)
    {
        long offset = splice.NewStart.Offset;
        for (long done = 0; done < splice.TreeRecords; done++, _context.Cache.BeginCall())
        {
            offset = writer.Write(_framing.Terminator, writer.Write(_tree.Read(splice.TreeStart + done), offset));
        }
    }

    private void WriteRecordsBackwards(Splice splice, SourceWriter writer)
    {
        long offset = splice.NewEnd.Offset;
        for (long left = splice.TreeRecords; left > 0; left--, _context.Cache.BeginCall())
        {
            offset = writer.WriteBefore(_tree.Read(splice.TreeStart + left - 1), writer.WriteBefore(_framing.Terminator, offset));
        }
    }
}
