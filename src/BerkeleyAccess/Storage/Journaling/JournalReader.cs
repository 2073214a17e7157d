using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Walks a journal's records, as far as the first that is torn, damaged or left from an earlier commit.</summary>
internal sealed class JournalReader(IFile journal, JournalHeader header)
{
    private byte[] _buffer = new byte[JournalRecord.HeaderSize + Blocks.Size];

    /// <summary>The position after the last record that was read.</summary>
    public long Position { get; private set; } = JournalHeader.Size;

    public bool TryRead(out JournalRecord record)
    {
        record = new JournalRecord(_buffer);
        journal.ReadPadded(_buffer.AsSpan(0, JournalRecord.HeaderSize), Position);
        if (!record.IsPlausible(header.OldLength))
        {
            return false;
        }

        if (record.Size > _buffer.Length)
        {
            Array.Resize(ref _buffer, record.Size);
            record = new JournalRecord(_buffer);
        }

        if (journal.Read(record.Body, Position + JournalRecord.HeaderSize) < record.BodyLength
            || !record.HasValidChecksum(header.Salt + Position))
        {
            return false;
        }

        Position += record.Size;
        return true;
    }
}
