using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>Several byte streams in one temporary store. All are written first; then each is read once.</summary>
internal sealed class PairSpool(DbOptions options, int streams) : IDisposable
{
    private const int BlockSize = 32 << 10;

    private readonly Store _store = Store.OpenTemporary(options);
    private readonly StreamState[] _streams = new StreamState[streams];
    private readonly byte[] _block = new byte[BlockSize];
    private long _end;
    private ReadOnlyMemory<byte> _unread;

    public void Write(int stream, ReadOnlySpan<byte> bytes)
    {
        StreamState state = _streams[stream] ??= new StreamState();
        while (!bytes.IsEmpty)
        {
            int count = bytes.CopyPart(0, state.Bytes.AsSpan(state.Length));
            bytes = bytes[count..];
            state.Length += count;
            if (state.Length == BlockSize)
            {
                _store.Write(state.Bytes, _end);
                state.Blocks.Enqueue(_end);
                (_end, state.Length) = (_end + BlockSize, 0);
            }
        }
    }

    /// <summary>Fills a buffer from a stream, or returns false at its end. Finish one stream before reading the next.</summary>
    public bool TryRead(int stream, Span<byte> destination)
    {
        while (!destination.IsEmpty)
        {
            if (_unread.IsEmpty && !TryLoad(_streams[stream]))
            {
                return false;
            }

            int count = _unread.Span.CopyPart(0, destination);
            destination = destination[count..];
            _unread = _unread[count..];
        }

        return true;
    }

    public void Dispose() => _store.Dispose();

    private bool TryLoad(StreamState? state)
    {
        if (state is null)
        {
            return false;
        }

        if (state.Blocks.TryDequeue(out long offset))
        {
            _unread = _block.AsMemory(0, _store.Read(_block, offset));
        }
        else
        {
            (_unread, state.Length) = (state.Bytes.AsMemory(0, state.Length), 0);
        }

        return !_unread.IsEmpty;
    }

    /// <summary>Where a stream's full blocks are, and the bytes that follow them.</summary>
    private sealed class StreamState
    {
        public Queue<long> Blocks { get; } = new();

        public byte[] Bytes { get; } = new byte[BlockSize];

        public int Length { get; set; }
    }
}
