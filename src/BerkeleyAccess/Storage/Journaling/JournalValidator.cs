using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

internal enum JournalState
{
    /// <summary>The journal was not finished, or the file is no longer the one that it was written for.</summary>
    Unrelated,

    /// <summary>The whole commit is in the file, or can be redone from a log.</summary>
    Committed,

    /// <summary>The writer stopped halfway, so the file must be rolled back.</summary>
    Interrupted,

    /// <summary>Records that the file may depend on are lost, so it can be neither trusted nor repaired.</summary>
    Damaged,
}

/// <param name="State">What became of the commit.</param>
/// <param name="NewLength">The length that the last complete batch gives the file.</param>
/// <param name="End">Where that batch ends in the journal, or where the damage is.</param>
internal readonly record struct JournalVerdict(JournalState State, long NewLength, long End);

/// <summary>Decides whether a leftover journal belongs to the file beside it, and whether its commit was completed.</summary>
/// <remarks>
/// Only contents count, so a database that is copied along with its journal still recovers. Every sector that the journal
/// covers must hold either its old bytes, or new ones that match a sector hash or are in the log.
/// </remarks>
internal sealed class JournalValidator
{
    private const int Sector = Blocks.SectorSize;

    private readonly IFile _database;
    private readonly JournalHeader _header;
    private readonly long _length;
    private readonly byte[] _found = GC.AllocateUninitializedArray<byte>(JournalRecord.MaxBodyLength);
    private readonly SparseBitSet _covered = new();
    private readonly SparseBitSet _matched = new();
    private long _shortest, _longest, _newLength = -1;
    private bool _hasAllNewBytes = true;

    private JournalValidator(IFile database, JournalHeader header)
    {
        (_database, _header, _length) = (database, header, database.Status.Length);
        _shortest = _longest = header.OldLength;
    }

    private bool IsLog => _header.Kind == JournalKind.Log;

    public static JournalVerdict Validate(IFile database, IFile journal, JournalHeader header)
    {
        // Records after the last complete batch do not count: the file was not written for them.
        JournalValidator validator = new(database, header);
        long end = validator.ReadLengths(journal, out long intactEnd);
        return header.Kind == JournalKind.Damaged ? new JournalVerdict(JournalState.Damaged, 0, End: 0)
            : JournalDamage.Exists(database, journal, header, intactEnd) ? new JournalVerdict(JournalState.Damaged, 0, intactEnd)
            : new JournalVerdict(validator.Judge(journal, end), validator._newLength, end);
    }

    private JournalState Judge(IFile journal, long end)
    {
        if (end == 0 || _length < _shortest || _length > _longest)
        {
            return JournalState.Unrelated;
        }

        JournalReader reader = new(journal, _header);
        while (reader.Position < end && reader.TryRead(out JournalRecord record))
        {
            if (record.Kind is RecordKind.OldBytes or RecordKind.NewBytes)
            {
                CompareBytes(record);
            }
            else if (record.Kind is RecordKind.NewSectorHashes or RecordKind.EdgeSectorHash)
            {
                CompareSectorHashes(record);
            }
        }

        if (IsLog)
        {
            return _matched.Count == _covered.Count ? JournalState.Committed : JournalState.Unrelated;
        }

        if (_header.IsSingleBatch && _hasAllNewBytes && _length == _newLength)
        {
            return JournalState.Committed;
        }

        ExamineTail();
        return _matched.Count == _covered.Count ? JournalState.Interrupted : JournalState.Unrelated;
    }

    private long ReadLengths(IFile journal, out long intactEnd)
    {
        long end = 0;
        JournalReader reader = new(journal, _header);
        while (reader.TryRead(out JournalRecord record))
        {
            if (record.Kind == RecordKind.Lengths)
            {
                // A batch speaks for its whole commit so far, but a commit in a log only for itself.
                _shortest = IsLog ? Math.Min(_shortest, record.Number(0)) : record.Number(0);
                _longest = IsLog ? Math.Max(_longest, record.Number(1)) : record.Number(1);
                (_newLength, end) = (record.Offset, reader.Position);
            }
        }

        intactEnd = reader.Position;
        return end;
    }

    private void CompareBytes(JournalRecord record)
    {
        _database.ReadPadded(_found.AsSpan(0, (int)Blocks.RoundUp(record.BodyLength)), record.Offset);
        for (int at = 0; at < record.BodyLength; at += Sector)
        {
            ReadOnlySpan<byte> known = record.Body.Slice(at, Math.Min(Sector, record.BodyLength - at));
            ReadOnlySpan<byte> found = _found.AsSpan(at, Sector);

            // Near the end of the file, a crash can pair one logged commit's sector with another's length.
            bool mayBeCut = IsLog && record.Offset + at + Sector > _shortest;
            bool matches = mayBeCut
                ? known.StartsWith(found.TrimEnd((byte)0))
                : found.StartsWith(known) && IsBlank(found[known.Length..]);
            Note(record.Offset + at, found, matches);
        }
    }

    private void CompareSectorHashes(JournalRecord record)
    {
        _database.ReadPadded(_found.AsSpan(0, record.WordCount * Sector), record.Offset);
        for (int index = 0; index < record.WordCount; index++)
        {
            ReadOnlySpan<byte> found = _found.AsSpan(index * Sector, Sector);
            bool matches = record.Word(index) == JournalRecord.SectorHash(found);
            _hasAllNewBytes &= matches || record.Kind == RecordKind.EdgeSectorHash;
            Note(record.Offset + (index * Sector), found, matches || record.Word(index) == JournalRecord.AnySectorHash);
        }
    }

    /// <summary>A rollback would truncate what follows the old end, so that too must be the writer's work.</summary>
    private void ExamineTail()
    {
        long start = (_header.OldLength + Sector - 1) / Sector * Sector;
        long end = Math.Clamp(_length, start, _header.HashedEnd);
        _database.ReadPadded(_found.AsSpan(0, (int)Blocks.RoundUp(end - start)), start);
        for (long offset = start; offset < end; offset += Sector)
        {
            Note(offset, _found.AsSpan((int)(offset - start), Sector), matches: false);
        }

        // A limit on file size can stop an append in mid-sector. Accept that last sector, since those before it were checked.
        if (_length % Sector != 0 && _length > start + Sector && _length != _newLength)
        {
            Note(_length, [], matches: true);
        }
    }

    private void Note(long offset, ReadOnlySpan<byte> found, bool matches)
    {
        _covered.Add(offset / Sector);

        // Where the file was truncated or has grown, a sector may be missing or not yet written.
        if (matches || (offset >= _shortest && IsBlank(found)))
        {
            _matched.Add(offset / Sector);
        }
    }

    private static bool IsBlank(ReadOnlySpan<byte> bytes) => !bytes.ContainsAnyExcept((byte)0);
}
