using System.Buffers;
using System.IO.Pipelines;

namespace BerkeleyAccess.Dump;

/// <summary>One end of a pipe as a blocking stream, for a dump or a load that has a thread of its own.</summary>
/// <remarks>The pipe's own <c>AsStream</c> cannot be cancelled, and goes on writing when the reader has left.</remarks>
internal sealed class PipeStream(PipeReader? reader, PipeWriter? writer, CancellationToken cancellation) : Stream
{
    public override bool CanRead => reader is not null;

    public override bool CanWrite => writer is not null;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    /// <summary>Runs work that blocks, on the disk and on a pipe, without taking a thread of the pool.</summary>
    public static Task<T> OnOwnThread<T>(Func<T> work, CancellationToken cancellation) =>
        Task.Factory.StartNew(work, cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    public override int Read(Span<byte> buffer)
    {
        while (true)
        {
            ReadResult result = Await(reader!.ReadAsync(cancellation));
            ReadOnlySequence<byte> taken = result.Buffer.Slice(0, Math.Min(result.Buffer.Length, buffer.Length));
            int count = (int)taken.Length;
            taken.CopyTo(buffer);
            reader.AdvanceTo(taken.End);
            if (result.IsCanceled)
            {
                throw new OperationCanceledException("The pipe's read was cancelled.");
            }

            if (count > 0 || result.IsCompleted || buffer.IsEmpty)
            {
                return count;
            }
        }
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        writer!.Write(buffer);
        FlushResult result = Await(writer!.FlushAsync(cancellation));
        cancellation.ThrowIfCancellationRequested();
        if (result.IsCanceled)
        {
            throw new OperationCanceledException("The pipe's flush was cancelled.");
        }

        if (result.IsCompleted)
        {
            throw new IOException("The pipe's reader has left before the end of the dump.");
        }
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
        // Each write has been flushed.
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    private static T Await<T>(ValueTask<T> task) => task.IsCompleted ? task.Result : task.AsTask().GetAwaiter().GetResult();
}
