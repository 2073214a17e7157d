using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Pool;

/// <summary>
/// A file as a commit would leave it now, read out of its writer's cache. The writer must make no call while this is open, so
/// nothing goes stale. Each reader has its own, and they take turns with the cache.
/// </summary>
internal sealed class DraftStore(PageCache writer, Lock turn) : Store
{
    private readonly Store _source = writer.Store;

    public override string? Path => _source.Path;

    public override string Name => _source.Name;

    public override int Descriptor => _source.Descriptor;

    public override bool IsReadOnly => true;

    public override bool IsCrashSafe => true;

    public override long Length { get; } = (long)writer.PageCount * writer.PageSize;

    public override bool IsStale => false;

    public override FileVersion Version => default;

    public override void Refresh()
    {
    }

    public override int Read(Span<byte> buffer, long offset)
    {
        buffer = buffer[..Blocks.Clip(buffer.Length, offset, Length)];
        lock (turn)
        {
            writer.ReadAsIfFlushed(buffer, offset);
        }

        return buffer.Length;
    }

    public override void Write(ReadOnlySpan<byte> bytes, long offset) => throw new NotSupportedException();

    public override void SetLength(long length) => throw new NotSupportedException();

    public override void Commit() => throw new NotSupportedException();

    public override void Rollback()
    {
    }

    public override void Dispose()
    {
    }
}
