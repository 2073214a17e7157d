using System.Runtime.InteropServices;

namespace BerkeleyAccess.Cli.Terminal;

/// <summary>
/// A standard stream on Unix. The console's streams cannot be interrupted, and ignore a closed pipe, so a dump would not stop. A
/// <see cref="FileStream"/> does not advance the file offset that a shell shares between commands.
/// </summary>
internal sealed partial class DescriptorStream(int descriptor, CancellationToken cancellation) : Stream
{
    private const int EINTR = 4, EPIPE = 32;
    private const short POLLIN = 1, POLLOUT = 4, POLLHUP = 16;
    private const int PollMilliseconds = 50;

    private static readonly int EAGAIN = OperatingSystem.IsLinux() ? 11 : 35;

    public override bool CanRead => descriptor == 0;

    public override bool CanWrite => descriptor != 0;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public override int Read(Span<byte> buffer)
    {
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            if (Poll(POLLIN) == 0)
            {
                continue;
            }

            nint count = SystemRead(descriptor, buffer, (nuint)buffer.Length);
            if (count == 0 && (Poll(POLLIN) & POLLHUP) != 0)
            {
                // Ctrl-C reaches a whole pipeline, and may kill the writer before our own handler runs. Wait for the handler, so
                // that truncated input is not taken for complete.
                cancellation.WaitHandle.WaitOne(PollMilliseconds);
                cancellation.ThrowIfCancellationRequested();
            }

            if (count >= 0)
            {
                return (int)count;
            }

            ThrowUnlessRetryable("read the input");
        }
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            nint count = SystemWrite(descriptor, buffer, (nuint)buffer.Length);
            if (count < 0)
            {
                ThrowUnlessRetryable("write the output");
                Poll(POLLOUT);
            }

            buffer = buffer[(int)Math.Max(count, 0)..];
        }
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    private static void ThrowUnlessRetryable(string action)
    {
        int errno = Marshal.GetLastPInvokeError();
        if (errno == EPIPE)
        {
            throw new ClosedPipeException();
        }

        if (errno != EINTR && errno != EAGAIN)
        {
            throw new IOException($"cannot {action}: {Marshal.GetPInvokeErrorMessage(errno)}.");
        }
    }

    [LibraryImport("libc", EntryPoint = "read", SetLastError = true)]
    private static partial nint SystemRead(int descriptor, Span<byte> buffer, nuint count);

    [LibraryImport("libc", EntryPoint = "write", SetLastError = true)]
    private static partial nint SystemWrite(int descriptor, ReadOnlySpan<byte> buffer, nuint count);

    [LibraryImport("libc", EntryPoint = "poll")]
    private static partial int SystemPoll(ref PollRequest request, nuint count, int milliseconds);

    /// <summary>Waits briefly for an event, and returns those that have happened.</summary>
    private short Poll(short events)
    {
        PollRequest request = new() { Descriptor = descriptor, Events = events };
        return SystemPoll(ref request, 1, PollMilliseconds) > 0 ? request.ReturnedEvents : (short)0;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct PollRequest
    {
        public int Descriptor;
        public short Events;
        public short ReturnedEvents;
    }
}
