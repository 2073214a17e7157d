using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

internal enum JournalState
{
    /// <summary>The journal was not finished, or the file is no longer the one that it was written for.</summary>
    Unrelated,

    /// <summary>The whole commit is in the file.</summary>
    Committed,

    /// <summary>The writer stopped halfway, so the file must be rolled back.</summary>
    Interrupted,
}

/// <summary>Decides whether a leftover journal belongs to the file beside it, and whether its commit was completed.</summary>
/// <remarks>
/// Only contents count, so a database that is copied along with its journal still recovers. Every sector that the journal
/// covers must hold either its old bytes or new ones that match a sector hash.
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

    public static JournalState Validate(IFile database, IFile journal, JournalHeader header) =>
        new JournalValidator(database, header).Run(journal);

    private JournalState Run(IFile journal)
    {
        // Records after the last complete batch do not count: the file was not written for them.
        long end = ReadLengths(journal);
        if (end == 0 || _length < _shortest || _length > _longest)
        {
            return JournalState.Unrelated;
        }

        JournalReader reader = new(journal, _header);
        while (reader.Position < end && reader.TryRead(out JournalRecord record))
        {
            if (record.Kind == RecordKind.OldBytes)
            {
                CompareOldBytes(record);
            }
            else if (record.Kind != RecordKind.Lengths)
            {
                CompareSectorHashes(record);
            }
        }

        if (_header.IsSingleBatch && _hasAllNewBytes && _length == _newLength)
        {
            return JournalState.Committed;
        }

        ExamineTail();
        return _matched.Count == _covered.Count ? JournalState.Interrupted : JournalState.Unrelated;
    }

    private long ReadLengths(IFile journal)
    {
        long end = 0;
        JournalReader reader = new(journal, _header);
        while (reader.TryRead(out JournalRecord record))
        {
            if (record.Kind == RecordKind.Lengths)
            {
                (_newLength, _shortest, _longest) = (record.Offset, (long)record.Word(0), (long)record.Word(1));
                end = reader.Position;
            }
        }

        return end;
    }

    private void CompareOldBytes(JournalRecord record)
    {
        _database.ReadPadded(_found.AsSpan(0, (int)Blocks.RoundUp(record.BodyLength)), record.Offset);
        for (int at = 0; at < record.BodyLength; at += Sector)
        {
            ReadOnlySpan<byte> old = record.Body.Slice(at, Math.Min(Sector, record.BodyLength - at));
            ReadOnlySpan<byte> found = _found.AsSpan(at, Sector);
            Note(record.Offset + at, found, found.StartsWith(old) && IsBlank(found[old.Length..]));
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
