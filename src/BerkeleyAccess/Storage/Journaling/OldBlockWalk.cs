using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// Walks the old blocks that live writers have put in a journal. It reads no bodies, and so checks no checksums.
/// </summary>
internal sealed class OldBlockWalk(long position)
{
    private readonly byte[] _head = new byte[JournalRecord.TwoWordSize];

    /// <summary>Where the next record begins.</summary>
    public long Position { get; private set; } = position;

    /// <summary>The commit that overwrote the present blocks.</summary>
    public long Commit { get; private set; }

    /// <summary>The length of the file before that commit.</summary>
    public long OldLength { get; private set; }

    /// <summary>
    /// Gives the next run of old blocks, or an empty one as each commit begins. False at the end, or on nonsense.
    /// </summary>
    public bool TryNext(IFile journal, long end, out OldRun run)
    {
        JournalRecord record = new(_head);
        while (Position < end && journal.Read(_head, Position) >= JournalRecord.HeaderSize && record.IsPlausible(OldLength))
        {
            Position += record.Size;
            if (record.Kind == RecordKind.Commit)
            {
                (Commit, OldLength, run) = (record.Offset, Math.Clamp(record.Number(0), 0, JournalHeader.MaxFileLength), default);
                return true;
            }

            if (record.Kind == RecordKind.OldBytes)
            {
                run = new OldRun(record.Offset, record.BodyLength, Position - record.BodyLength);
                return true;
            }
        }

        run = default;
        return false;
    }
}

/// <summary>Old bytes of the database from an offset on, and their position in the journal.</summary>
internal readonly record struct OldRun(long Offset, int Length, long Position)
{
    public OldRun BlockAt(int start) => new(Offset + start, Math.Min(Blocks.Size, Length - start), Position + start);
}
