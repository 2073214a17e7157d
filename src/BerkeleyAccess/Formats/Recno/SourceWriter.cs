using BerkeleyAccess.Storage;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// Overwrites a source file in place from an offset on, skipping leading bytes that are unchanged. The store's journal makes the
/// rewrite atomic.
/// </summary>
internal sealed class SourceWriter(Store store, long offset) : IDisposable
{
    private const int ChunkLength = 256 * 1024;

    private readonly MemoryOwner<byte> _chunk = MemoryOwner<byte>.Allocate(ChunkLength);
    private readonly MemoryOwner<byte> _existing = MemoryOwner<byte>.Allocate(ChunkLength);
    private int _filled;
    private long _offset = offset;
    private bool _hasDiffered;

    /// <summary>Moves the bytes from an offset to the end of the file, as memmove would. False if some were missing.</summary>
    public bool TryMoveRest(long from, long to)
    {
        long length = store.Length - from;
        for (long done = 0; done < length;)
        {
            Span<byte> piece = _existing.Span[..(int)Math.Min(ChunkLength, length - done)];
            long at = to < from ? done : length - done - piece.Length;
            if (store.Read(piece, from + at) < piece.Length)
            {
                return false;
            }

            store.Write(piece, to + at);
            done += piece.Length;
        }

        return true;
    }

    public void Write(ReadOnlySpan<byte> bytes)
    {
        while (bytes.Length > ChunkLength - _filled)
        {
            bytes = bytes[bytes.CopyPart(0, _chunk.Span[_filled..])..];
            _filled = ChunkLength;
            Flush();
        }

        bytes.CopyTo(_chunk.Span[_filled..]);
        _filled += bytes.Length;
    }

    /// <summary>Writes the buffered bytes, and returns the offset just past them.</summary>
    public long Flush()
    {
        ReadOnlySpan<byte> bytes = _chunk.Span[.._filled];
        int same = _hasDiffered ? 0 : bytes.CommonPrefixLength(ReadExisting(bytes.Length));
        if (same < bytes.Length)
        {
            long at = _offset + same;
            _hasDiffered = true;
            store.Write(bytes[same..], at);
            if (_filled == ChunkLength)
            {
                store.StartWriteBack(at, bytes.Length - same);
            }
        }

        _offset += _filled;
        _filled = 0;
        return _offset;
    }

    public void Dispose()
    {
        _chunk.Dispose();
        _existing.Dispose();
    }

    private ReadOnlySpan<byte> ReadExisting(int length) => _existing.Span[..store.Read(_existing.Span[..length], _offset)];
}
