using System.Diagnostics;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>The locks of one <see cref="IFile"/>, made from those of LockFileEx.</summary>
/// <remarks>
/// Those bar reads and writes, even their holder's, so all of these lie where no file has bytes. They also stack instead of
/// converting, and the only way to ask about one is to take it. So a conversion or a question drops this file's own locks, tries
/// another and puts them back, all behind a <em>latch</em> that keeps other handles from seeing those steps.
/// </remarks>
internal sealed class WindowsLocks(SafeFileHandle file, string name)
{
    private const ulong Origin = 1UL << 63, LatchByte = Origin - 1, WholeFileByte = Origin - 2;
    private const int NoWait = 1, Exclusive = 2;

    private static readonly TimeSpan LatchTimeout = TimeSpan.FromSeconds(10);

    private readonly Dictionary<long, LockMode> _held = [];
    private readonly Lock _threads = new();

    /// <summary>Stands in for flock(2), and lasts until the file is closed. Returns the error code.</summary>
    public int LockWholeFile(bool isExclusive, bool waits) =>
        Take(WholeFileByte, 1, (isExclusive ? Exclusive : 0) | (waits ? 0 : NoWait));

    public bool TrySet(long position, LockMode mode)
    {
        lock (_threads)
        {
            if (mode == LockMode.None)
            {
                Drop(position);
                return true;
            }

            using Latch latch = AwaitLatch();
            LockMode before = Drop(position);
            bool isSet = TryHold(position, mode);
            if (!isSet && before != LockMode.None)
            {
                PutBack(position, before);
            }

            return isSet;
        }
    }

    public bool IsHeldByOthers(long position, long count)
    {
        lock (_threads)
        {
            using Latch latch = AwaitLatch();
            KeyValuePair<long, LockMode>[] own = [.. _held.Where(held => held.Key >= position && held.Key - position < count)];
            Array.ForEach(own, held => Drop(held.Key));
            bool isFree = TryTake(Origin + (ulong)position, (ulong)count, LockMode.Exclusive);
            if (isFree)
            {
                Release(Origin + (ulong)position, (ulong)count);
            }

            Array.ForEach(own, held => PutBack(held.Key, held.Value));
            return !isFree;
        }
    }

    private bool TryHold(long position, LockMode mode) => TryTake(Origin + (ulong)position, 1, mode) && _held.TryAdd(position, mode);

    private LockMode Drop(long position)
    {
        if (_held.Remove(position, out LockMode mode))
        {
            Release(Origin + (ulong)position, 1);
        }

        return mode;
    }

    private void PutBack(long position, LockMode mode)
    {
        if (!TryHold(position, mode))
        {
            throw WindowsError.Failure(name, "keep its lock", WindowsError.LockViolation);
        }
    }

    // It polls, because the holder may have been stopped by a debugger.
    private Latch AwaitLatch()
    {
        long start = Stopwatch.GetTimestamp();
        for (SpinWait spinner = default; !TryTake(LatchByte, 1, LockMode.Exclusive); spinner.SpinOnce())
        {
            if (Stopwatch.GetElapsedTime(start) > LatchTimeout)
            {
                throw new DatabaseException(
                    DbError.Busy, $"{name}: busy: another process has locked all of it, or was stopped while it took a lock.");
            }
        }

        return new Latch(this);
    }

    private bool TryTake(ulong offset, ulong count, LockMode mode) =>
        Take(offset, count, NoWait | (mode == LockMode.Exclusive ? Exclusive : 0)) switch
        {
            0 => true,
            WindowsError.LockViolation => false,
            int error => throw WindowsError.Failure(name, "lock it", error),
        };

    private int Take(ulong offset, ulong count, int flags)
    {
        Kernel32.Overlapped at = new() { Offset = offset };
        return Kernel32.LockFileEx(file, flags, 0, (uint)count, (uint)(count >> 32), ref at) ? 0 : WindowsError.Last;
    }

    private void Release(ulong offset, ulong count)
    {
        Kernel32.Overlapped at = new() { Offset = offset };
        _ = Kernel32.UnlockFileEx(file, 0, (uint)count, (uint)(count >> 32), ref at);
    }

    private readonly ref struct Latch(WindowsLocks locks)
    {
        public void Dispose() => locks.Release(LatchByte, 1);
    }
}
