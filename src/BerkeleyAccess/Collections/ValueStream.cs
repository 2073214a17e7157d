using BerkeleyAccess.Handle;

namespace BerkeleyAccess.Collections;

/// <summary>One value, unbuffered: either read at any position, or appended to.</summary>
internal sealed class ValueStream(Db db, byte[] key, bool writes) : Stream
{
    /// <summary>The bytes per call. It is large because each call must find its position in the value's page chain.</summary>
    public const int StepLength = 1 << 20;

    private long _position;
    private UnsyncedChanges? _written = writes ? db.Session.Changes.Watch() : null;
    private DatabaseException? _failure;

    public override bool CanRead => !writes;

    public override bool CanSeek => !writes;

    public override bool CanWrite => writes;

    public override long Length => db.TryGetLength(key, out int length) ? length : throw Absent();

    public override long Position
    {
        get => _position;
        set
        {
            ArgumentOutOfRangeException.ThrowIfNegative(value);
            _position = value;
        }
    }

    public override long Seek(long offset, SeekOrigin origin) => Position = offset + origin switch
    {
        SeekOrigin.Begin => 0,
        SeekOrigin.Current => _position,
        SeekOrigin.End => Length,
        _ => throw new ArgumentOutOfRangeException(nameof(origin)),
    };

    public override int Read(Span<byte> buffer)
    {
        int count = db.ReadValue(key, (int)Math.Min(_position, Db.MaxItemLength), buffer);
        _position += count >= 0 ? count : throw Absent();
        return count;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        // After a rollback the old value is back. Dispose still flushes, and must not append the new value's end to it.
        if (_written is { AreUndone: true })
        {
            throw _failure ?? new DatabaseException(DbError.RolledBack, $"{db.Name}: the stream's start was rolled back.");
        }

        try
        {
            db.Append(key, buffer);
            (_written, _failure) = (db.Session.Changes.Watch(), null);
        }
        catch (DatabaseException failure)
        {
            _failure = failure;
            throw;
        }
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    // Stream's own asynchronous calls would use the handle on a pool thread, while the caller may be using it too.
    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        cancellationToken.IsCancellationRequested ? ValueTask.FromCanceled<int>(cancellationToken) : new(Read(buffer.Span));

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        cancellationToken.ThrowIfCancellationRequested();
        Write(buffer.Span);
        return ValueTask.CompletedTask;
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override Task FlushAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public override void Flush()
    {
        // Each write has reached the handle already, and syncing is the caller's choice.
    }

    public override void SetLength(long value) => throw new NotSupportedException();

    private KeyNotFoundException Absent() => new($"{db.Name}: the stream's key is not in the database.");
}
