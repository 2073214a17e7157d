using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// A half-written file as it was at its last commit: its own bytes, with the journal's old bytes laid over them.
/// </summary>
internal sealed class JournalView : IDisposable
{
    private readonly IFile _database;
    private readonly IFile _journal;
    private readonly List<Extent> _extents = [];

    public JournalView(IFile database, IFile journal, JournalHeader header)
    {
        (_database, _journal, Length) = (database, journal, header.OldLength);
        JournalReader reader = new(journal, header);
        while (reader.TryRead(out JournalRecord record))
        {
            if (record.Kind == RecordKind.OldBytes)
            {
                _extents.Add(new Extent(record.Offset, record.BodyLength, reader.Position - record.BodyLength));
            }
        }

        _extents.Sort();
    }

    public long Length { get; }

    public int Read(Span<byte> buffer, long offset)
    {
        buffer = buffer[..Blocks.Clip(buffer.Length, offset, Length)];
        _database.ReadPadded(buffer, offset);
        long end = offset + buffer.Length;
        int found = _extents.BinarySearch(new Extent(offset, 0, 0));
        int first = found >= 0 ? found : Math.Max(~found - 1, 0);
        for (int index = first; index < _extents.Count && _extents[index].Offset < end; index++)
        {
            Extent extent = _extents[index];
            long start = Math.Max(offset, extent.Offset);
            Span<byte> rest = buffer[(int)(start - offset)..];
            int count = Blocks.Clip(rest.Length, start, extent.Offset + extent.Length);
            _journal.Read(rest[..count], extent.Position + start - extent.Offset);
        }

        return buffer.Length;
    }

    public void Dispose() => _journal.Dispose();

    private readonly record struct Extent(long Offset, int Length, long Position) : IComparable<Extent>
    {
        public int CompareTo(Extent other) => Offset.CompareTo(other.Offset);
    }
}
