using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>A number of byte streams in one temporary store. All are written first; then each is read once.</summary>
internal sealed class PairSpool(DbOptions options, int streams) : IDisposable
{
    private const int BlockSize = 32 << 10;

    private readonly Store _store = Store.OpenTemporary(options);
    private readonly Tail[] _tails = new Tail[streams];
    private readonly byte[] _block = new byte[BlockSize];
    private long _end;
    private ReadOnlyMemory<byte> _unread;

    public void Write(int stream, ReadOnlySpan<byte> bytes)
    {
        Tail tail = _tails[stream] ??= new Tail();
        while (!bytes.IsEmpty)
        {
            int count = Math.Min(bytes.Length, BlockSize - tail.Length);
            bytes[..count].CopyTo(tail.Bytes.AsSpan(tail.Length));
            bytes = bytes[count..];
            tail.Length += count;
            if (tail.Length == BlockSize)
            {
                _store.Write(tail.Bytes, _end);
                tail.Blocks.Enqueue(_end);
                (_end, tail.Length) = (_end + BlockSize, 0);
            }
        }
    }

    /// <summary>
    /// Fills a buffer from a stream, unless that has ended. A stream is read to its end before the next is begun.
    /// </summary>
    public bool TryRead(int stream, Span<byte> destination)
    {
        while (!destination.IsEmpty)
        {
            if (_unread.IsEmpty && !TryLoad(_tails[stream]))
            {
                return false;
            }

            int count = Math.Min(destination.Length, _unread.Length);
            _unread.Span[..count].CopyTo(destination);
            destination = destination[count..];
            _unread = _unread[count..];
        }

        return true;
    }

    public void Dispose() => _store.Dispose();

    private bool TryLoad(Tail? tail)
    {
        if (tail is null)
        {
            return false;
        }

        if (tail.Blocks.TryDequeue(out long offset))
        {
            _unread = _block.AsMemory(0, _store.Read(_block, offset));
        }
        else
        {
            (_unread, tail.Length) = (tail.Bytes.AsMemory(0, tail.Length), 0);
        }

        return !_unread.IsEmpty;
    }

    /// <summary>Where a stream's full blocks are, and the bytes that follow them.</summary>
    private sealed class Tail
    {
        public Queue<long> Blocks { get; } = new();

        public byte[] Bytes { get; } = new byte[BlockSize];

        public int Length { get; set; }
    }
}
