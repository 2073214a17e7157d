using BerkeleyAccess.Storage;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// Overwrites parts of a source file. It joins adjacent writes, which may go in either direction, and skips blocks that are
/// unchanged. The store's journal makes the whole atomic.
/// </summary>
internal sealed class SourceWriter(Store store) : IDisposable
{
    private const int ChunkLength = 256 * 1024;

    private readonly MemoryOwner<byte> _chunk = MemoryOwner<byte>.Allocate(ChunkLength);
    private readonly MemoryOwner<byte> _existing = MemoryOwner<byte>.Allocate(ChunkLength);

    // The range of the file that waits in the buffer. It lies within one aligned chunk.
    private long _start, _end;

    // Moved bytes are not worth comparing.
    private bool _hasMovedBytes;

    /// <summary>Writes bytes from an offset on, and returns where they end.</summary>
    public long Write(ReadOnlySpan<byte> bytes, long offset)
    {
        for (int count; !bytes.IsEmpty; bytes = bytes[count..], offset += count)
        {
            count = FirstPiece(offset, bytes.Length);
            bytes[..count].CopyTo(Claim(offset, count));
        }

        return offset;
    }

    /// <summary>Writes bytes that end at an offset, and returns where they start.</summary>
    public long WriteBefore(ReadOnlySpan<byte> bytes, long end)
    {
        for (int count; !bytes.IsEmpty; bytes = bytes[..^count], end -= count)
        {
            count = LastPiece(end, bytes.Length);
            bytes[^count..].CopyTo(Claim(end - count, count));
        }

        return end;
    }

    /// <summary>Moves bytes of the file, as memmove would. False if some were missing.</summary>
    public bool TryMove(long from, long to, long length)
    {
        for (long left = length; left > 0;)
        {
            int count = to < from ? FirstPiece(to + length - left, left) : LastPiece(to + left, left);
            long at = to < from ? length - left : left - count;
            if (store.Read(Claim(to + at, count), from + at) < count)
            {
                return false;
            }

            _hasMovedBytes = true;
            left -= count;
        }

        return true;
    }

    /// <summary>Writes what is buffered, and gives the file its new length.</summary>
    public void Finish(long length)
    {
        Flush();
        if (store.Length != length)
        {
            store.SetLength(length);
        }
    }

    public void Dispose()
    {
        _chunk.Dispose();
        _existing.Dispose();
    }

    private static int FirstPiece(long start, long length) => (int)Math.Min(length, ChunkLength - (start % ChunkLength));

    private static int LastPiece(long end, long length) => (int)Math.Min(length, ((end - 1) % ChunkLength) + 1);

    /// <summary>The buffer for a range within one chunk.</summary>
    private Span<byte> Claim(long offset, int count)
    {
        if (offset / ChunkLength != _start / ChunkLength || (offset != _end && offset + count != _start))
        {
            Flush();
            _start = _end = offset;
        }

        (_start, _end) = (Math.Min(_start, offset), Math.Max(_end, offset + count));
        return _chunk.Span.Slice((int)(offset % ChunkLength), count);
    }

    private void Flush()
    {
        ReadOnlySpan<byte> bytes = _chunk.Span.Slice((int)(_start % ChunkLength), (int)(_end - _start));
        Span<byte> existing = _existing.Span[..bytes.Length];
        existing = _hasMovedBytes || bytes.IsEmpty ? [] : existing[..store.Read(existing, _start)];
        for (int from = 0, to; from < bytes.Length; from = to)
        {
            from += bytes[from..].CommonPrefixLength(existing[Math.Min(from, existing.Length)..]);
            to = EndOfChangedBlocks(bytes, existing, from);
            if (from < to)
            {
                store.Write(bytes[from..to], _start + from);
            }

            if (to - from == ChunkLength)
            {
                store.StartWriteBack(_start, ChunkLength);
            }
        }

        _hasMovedBytes = false;
    }

    private int EndOfChangedBlocks(ReadOnlySpan<byte> bytes, ReadOnlySpan<byte> existing, int at)
    {
        for (int next; at < bytes.Length; at = next)
        {
            next = (int)Math.Min(Blocks.RoundUp(_start + at + 1) - _start, bytes.Length);
            if (next <= existing.Length && bytes[at..next].SequenceEqual(existing[at..next]))
            {
                break;
            }
        }

        return at;
    }
}
