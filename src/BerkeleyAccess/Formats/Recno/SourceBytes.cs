using BerkeleyAccess.Os;
using BerkeleyAccess.Storage;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>The bytes of a source by offset, whether they are in its file, in a private copy, or still in a pipe.</summary>
internal sealed class SourceBytes(Store store, IDisk disk) : IDisposable
{
    private const int CopyLength = 128 * 1024;

    // A pipe cannot be read twice, so everything read from it is kept.
    private ScratchBuffer? _copy = store is StreamStore ? new ScratchBuffer(disk) : null;

    // Null for a file, and once the pipe has ended.
    private StreamStore? _pipe = store as StreamStore;

    /// <summary>Whether the bytes no longer depend on the file.</summary>
    public bool IsPrivate => _copy is not null;

    /// <summary>Whether the source is a pipe that is still open, so that a short read may not be the end.</summary>
    public bool MayGrow => _pipe is not null;

    /// <summary>The length so far. A pipe is first read up to the wanted length, as far as it has data.</summary>
    public long LengthUpTo(long wanted)
    {
        if (MayGrow && _copy!.Length < wanted)
        {
            ReadPipeUpTo(wanted);
        }

        return _copy?.Length ?? store.Length;
    }

    /// <summary>Reads the available bytes. Waits for a pipe only until they reach <paramref name="wantedEnd"/>.</summary>
    public int Read(Span<byte> buffer, long offset, long wantedEnd)
    {
        int count = (int)Math.Clamp(LengthUpTo(wantedEnd) - offset, 0, buffer.Length);
        return count == 0 ? 0 : _copy?.Read(buffer[..count], offset) ?? store.Read(buffer[..count], offset);
    }

    /// <summary>Copies the source, so that later changes to the file have no effect.</summary>
    public void MakePrivate()
    {
        if (!IsPrivate)
        {
            CopyAgain();
        }
    }

    /// <summary>Makes the private copy what the file is now.</summary>
    public void CopyAgain()
    {
        ScratchBuffer copy = new(disk);
        try
        {
            using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(CopyLength);

            // Growing step by step would touch twice the memory.
            copy.SetLength(store.Length);
            long copied = 0;
            for (int count; (count = store.Read(buffer.Span, copied)) > 0; copied += count)
            {
                copy.Write(buffer.Span[..count], copied);
            }

            copy.SetLength(copied);
        }
        catch
        {
            copy.Dispose();
            throw;
        }

        _copy?.Dispose();
        _copy = copy;
    }

    public void Dispose() => _copy?.Dispose();

    private void ReadPipeUpTo(long wanted)
    {
        using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(CopyLength);
        for (int count; _pipe is not null && _copy!.Length < wanted && (count = _pipe.ReadStream(buffer.Span)) >= 0;)
        {
            _copy.Write(buffer.Span[..count], _copy.Length);
            _pipe = count > 0 ? _pipe : null;
        }
    }
}
