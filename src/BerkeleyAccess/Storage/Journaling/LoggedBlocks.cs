using BerkeleyAccess.Os;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Storage;

/// <summary>
/// The new blocks of commits that are in the log, and may not be in the file yet. The next writer builds on them, and whoever
/// syncs the log writes them to the file.
/// </summary>
internal sealed class LoggedBlocks(SideFiles sideFiles)
{
    // A log ends with the commit that fills it.
    private const int MaxOverrun = 1 << 20;

    private readonly WriteBatch _blocks = new(int.MaxValue);

    /// <summary>Reads the commits between two positions of the journal. False if it holds something else.</summary>
    public bool TryLoad(IFile journal, long start, long end)
    {
        Clear();
        if (end - start <= 0 || end - start > sideFiles.Disk.BatchSize + MaxOverrun)
        {
            return false;
        }

        using SpanOwner<byte> bytes = SpanOwner<byte>.Allocate((int)(end - start));
        Span<byte> rest = bytes.Span[..journal.Read(bytes.Span, start)];
        bool isWhole = rest.Length == bytes.Length;
        for (long oldLength = 0; rest.Length >= JournalRecord.HeaderSize;)
        {
            JournalRecord record = new(rest);
            if (!record.IsPlausible(oldLength) || record.Size > rest.Length)
            {
                return false;
            }

            oldLength = record.Kind == RecordKind.Commit ? record.Number(0) : oldLength;
            foreach (BlockPart part in new BlockParts(record.Kind == RecordKind.NewBytes ? record.Body : [], record.Offset))
            {
                part.Bytes.CopyTo(_blocks.Find(part.Block) is { IsEmpty: false } known ? known : _blocks.Add(part.Block));
            }

            rest = rest[record.Size..];
        }

        return isWhole && rest.IsEmpty;
    }

    /// <summary>Reads the file as these commits leave it, with zeros from an end on.</summary>
    public void ReadPadded(Span<byte> buffer, long offset, long end)
    {
        sideFiles.Database.ReadPadded(buffer, offset, end);
        _blocks.LayOver(buffer[..Blocks.Clip(buffer.Length, offset, end)], offset);
    }

    /// <summary>As <see cref="IFile.Read"/>, for the file as these commits leave it, at a given length.</summary>
    public int Read(Span<byte> buffer, long offset, long length)
    {
        if (_blocks.IsEmpty)
        {
            return sideFiles.Database.Read(buffer[..Blocks.Clip(buffer.Length, offset, length)], offset);
        }

        ReadPadded(buffer, offset, length);
        return Blocks.Clip(buffer.Length, offset, length);
    }

    public void WriteToFile(long oldLength, long length)
    {
        // A shorter file first gets its zeros, so that no sector is left half new and half old.
        for (ReadOnlySpan<long> blocks = _blocks.SortedBlocks(); !blocks.IsEmpty;)
        {
            ReadOnlySpan<byte> run = _blocks.TakeRun(ref blocks, int.MaxValue, out long offset);
            sideFiles.Database.Write(run[..Blocks.Clip(run.Length, offset, Math.Max(oldLength, length))], offset);
        }

        // A commit logs every block by which the file grows, so only a shorter file needs its length set.
        if (length < oldLength)
        {
            sideFiles.Database.SetLength(length);
        }
    }

    public void Clear() => _blocks.Clear();
}
