using System.IO.MemoryMappedFiles;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>A file of the <see cref="PortableDisk"/>. A borrowed handle has no stream, and stays open.</summary>
internal sealed class PortableFile(SafeFileHandle handle, string name, FileStream? stream) : IFile
{
    public int Descriptor => (int)handle.DangerousGetHandle();

    public FileStatus Status => stream is { CanSeek: false } ? new FileStatus { Kind = FileKind.Stream } : Try("examine it", () =>
        new FileStatus
        {
            Length = RandomAccess.GetLength(handle),
            Modified = File.GetLastWriteTimeUtc(handle).Ticks,
            Links = 1,
            Mode = OperatingSystem.IsWindows() ? default : File.GetUnixFileMode(handle),
        });

    // There are no inode numbers here, so the creation time tells files apart.
    public bool IsAt(string path) => Try("examine it", () => File.GetCreationTimeUtc(handle) == File.GetCreationTimeUtc(path));

    public int Read(Span<byte> buffer, long offset)
    {
        try
        {
            int total = 0, count;
            while (total < buffer.Length && (count = RandomAccess.Read(handle, buffer[total..], offset + total)) > 0)
            {
                total += count;
            }

            return total;
        }
        catch (Exception failure) when (PortableDisk.IsSystemError(failure))
        {
            throw Translate("read", failure);
        }
    }

    public int ReadStream(Span<byte> buffer)
    {
        try
        {
            return stream!.Read(buffer);
        }
        catch (Exception failure) when (PortableDisk.IsSystemError(failure))
        {
            throw Translate("read", failure);
        }
    }

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        try
        {
            RandomAccess.Write(handle, bytes, offset);
        }
        catch (Exception failure) when (PortableDisk.IsSystemError(failure))
        {
            throw Translate("write", failure);
        }
    }

    public void SetLength(long length) => Try("set its length", () => RandomAccess.SetLength(handle, length));

    public void Sync() => Try("sync", () => RandomAccess.FlushToDisk(handle));

    public void StartWriteBack(long offset, long length)
    {
    }

    public void Touch()
    {
        try
        {
            // File times advance in coarse ticks. Wait one out, so that the next write gets a later time than the last.
            const int LongestTick = 16;
            if ((DateTime.UtcNow - File.GetLastWriteTimeUtc(handle)).Duration().TotalMilliseconds < LongestTick)
            {
                Thread.Sleep(LongestTick);
            }

            File.SetLastWriteTimeUtc(handle, DateTime.UtcNow);
        }
        catch (Exception failure) when (PortableDisk.IsSystemError(failure))
        {
            // Only the owner may set the time. The write that follows changes it anyway.
        }
    }

    // The group cannot be copied, so this file's group gets only the rights that everyone has.
    public void CopyAccessFrom(FileStatus model) => Try("set its permissions", () =>
    {
        if (!OperatingSystem.IsWindows())
        {
            int mode = (int)model.Mode;
            File.SetUnixFileMode(handle, (UnixFileMode)(mode & (0b110_000_110 | ((mode & 0b110) << 3))));
        }
    });

    public bool TryLock(long position, LockMode mode) => ByteLocks.TrySet(handle, position, mode, name);

    public bool IsLockedByOthers(long position, long count = 1) => ByteLocks.IsHeldByOthers(handle, position, count);

    public Mapping Map(int length, bool writable) => Try("map it", () =>
    {
        MemoryMappedFileAccess access = writable ? MemoryMappedFileAccess.ReadWrite : MemoryMappedFileAccess.Read;
        using MemoryMappedFile map = MemoryMappedFile.CreateFromFile(handle, null, 0, access, HandleInheritability.None, true);
        MemoryMappedViewAccessor view = map.CreateViewAccessor(0, length, access);
        return new Mapping(view.SafeMemoryMappedViewHandle.DangerousGetHandle(), view.SafeMemoryMappedViewHandle);
    });

    public void Dispose() => stream?.Dispose();

    private void Try(string action, Action work) => Try(action, () =>
    {
        work();
        return true;
    });

    private T Try<T>(string action, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception failure) when (PortableDisk.IsSystemError(failure))
        {
            throw Translate(action, failure);
        }
    }

    private DatabaseException Translate(string action, Exception failure) =>
        Errno.Failure(name, action, PortableDisk.ErrnoOf(failure), failure);
}
