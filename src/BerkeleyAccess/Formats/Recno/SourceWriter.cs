using System.Buffers;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>Writes a run of bytes over a source file, in place. Those that the file has already are left alone.</summary>
/// <param name="store">The source, whose journal makes the rewrite atomic.</param>
/// <param name="offset">Where the run starts.</param>
internal sealed class SourceWriter(Store store, long offset) : IDisposable
{
    private const int ChunkLength = 256 * 1024;

    private readonly byte[] _chunk = ArrayPool<byte>.Shared.Rent(ChunkLength);
    private readonly byte[] _present = ArrayPool<byte>.Shared.Rent(ChunkLength);
    private int _filled;
    private long _offset = offset;
    private bool _hasDiffered;

    /// <summary>Moves the bytes from an offset to the end of the file, as memmove would. False if some were missing.</summary>
    public bool TryMoveRest(long from, long to)
    {
        long length = store.Length - from;
        for (long done = 0; done < length;)
        {
            Span<byte> piece = _present.AsSpan(0, (int)Math.Min(ChunkLength, length - done));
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
            int room = ChunkLength - _filled;
            bytes[..room].CopyTo(_chunk.AsSpan(_filled));
            bytes = bytes[room..];
            _filled = ChunkLength;
            Flush();
        }

        bytes.CopyTo(_chunk.AsSpan(_filled));
        _filled += bytes.Length;
    }

    /// <summary>Writes what is buffered, and returns the offset that the run has reached.</summary>
    public long Flush()
    {
        ReadOnlySpan<byte> bytes = _chunk.AsSpan(0, _filled);
        int same = _hasDiffered ? 0 : bytes.CommonPrefixLength(ReadPresent(bytes.Length));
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
        ArrayPool<byte>.Shared.Return(_chunk);
        ArrayPool<byte>.Shared.Return(_present);
    }

    private ReadOnlySpan<byte> ReadPresent(int length) => _present.AsSpan(0, store.Read(_present.AsSpan(0, length), _offset));
}
