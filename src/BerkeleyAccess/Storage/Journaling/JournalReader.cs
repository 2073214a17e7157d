using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Walks the records that recovery needs, as far as the first that is torn, damaged or left from earlier.</summary>
internal sealed class JournalReader(IFile journal, JournalHeader header)
{
    private byte[] _buffer = new byte[JournalRecord.HeaderSize + Blocks.Size];
    private long _salt = header.Salt, _oldLength = header.OldLength;

    /// <summary>The position after the last record that was read.</summary>
    public long Position { get; private set; } = header.Start;

    public bool TryRead(out JournalRecord record)
    {
        record = new JournalRecord(_buffer);
        journal.ReadPadded(_buffer.AsSpan(0, JournalRecord.HeaderSize), Position);
        if (!record.IsPlausible(_oldLength))
        {
            return false;
        }

        if (record.Size > _buffer.Length)
        {
            Array.Resize(ref _buffer, record.Size);
            record = new JournalRecord(_buffer);
        }

        if (journal.Read(record.Body, Position + JournalRecord.HeaderSize) < record.BodyLength
            || !record.HasValidChecksum((record.Kind == RecordKind.SyncedEnd ? header.Salt : _salt) + Position))
        {
            return false;
        }

        // Each commit's salt seals the next one's, so the records of two attempts at one position never mix.
        if (record.Kind == RecordKind.Commit)
        {
            (_oldLength, _salt) = (header.Kind == JournalKind.Log ? record.Number(0) : _oldLength, record.Number(1));
        }

        Position += record.Size;
        return true;
    }

    /// <summary>Gives the next intact record of a kind, past any damage. It must be one that has the header's salt.</summary>
    public bool TryFind(RecordKind kind, out JournalRecord record)
    {
        Span<byte> window = stackalloc byte[Blocks.Size];
        for (long start = Position; journal.Read(window, start) is var count and >= JournalRecord.HeaderSize;)
        {
            int last = count - JournalRecord.HeaderSize;
            for (int at = 0; at <= last; at++)
            {
                if (window[at + JournalRecord.KindAt] == (byte)kind && new JournalRecord(window[at..]).IsPlausible(_oldLength))
                {
                    Position = start + at;
                    if (TryRead(out record))
                    {
                        return true;
                    }
                }
            }

            start += last + 1;
        }

        record = default;
        return false;
    }
}
