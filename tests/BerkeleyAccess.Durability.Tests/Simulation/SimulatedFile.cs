using System.Buffers;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>An open file or directory of the <see cref="SimulatedDisk"/>.</summary>
internal sealed class SimulatedFile(SimulatedDisk disk, Node node, string name) : IFile
{
    public int Descriptor => 3;

    public FileStatus Status =>
        new(FileKind.Regular, node.Length, node.Modified, node.Id, 1, node.Owner, 0, UnixFileMode.UserWrite);

    public bool IsAt(string path) => disk.Find(path) == node;

    public int Read(Span<byte> buffer, long offset)
    {
        Check(disk.Announce(Operation.Read, name, node));
        int count = Blocks.Clip(buffer.Length, offset, node.Length);
        node.Bytes.Slice(count == 0 ? 0 : (int)offset, count).CopyTo(buffer);
        return count;
    }

    public int ReadStream(Span<byte> buffer) => throw new NotSupportedException();

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        // A write that fails gets about halfway.
        Step step = disk.Announce(Operation.Write, name, node);
        long half = (offset + (bytes.Length / 2)) / Blocks.SectorSize * Blocks.SectorSize;
        node.Write(step.Errno == 0 ? bytes : bytes[..Blocks.Clip(bytes.Length, offset, half)], checked((int)offset));
        Check(step);
    }

    public void SetLength(long length)
    {
        Check(disk.Announce(Operation.SetLength, name, node));
        node.SetLength(checked((int)length));
    }

    public void Sync()
    {
        bool isDirectory = node == disk.DirectoryNode;
        Step step = disk.Announce(isDirectory ? Operation.SyncDirectory : Operation.Sync, name, node);
        if (!step.IsSkipped)
        {
            node.Sync(fails: step.Errno != 0);
            Check(step);
            if (isDirectory)
            {
                disk.SyncNames();
            }
        }
    }

    public void StartWriteBack(long offset, long length)
    {
    }

    public void Touch() => node.Touch();

    public void CopyAccessFrom(FileStatus model)
    {
    }

    public bool TryLock(long position, LockMode mode)
    {
        if (mode != LockMode.None && OthersAt(position).Any(other => other == LockMode.Exclusive || mode == LockMode.Exclusive))
        {
            return false;
        }

        if (mode == LockMode.None)
        {
            node.Locks.Remove((position, this));
        }
        else
        {
            node.Locks[(position, this)] = mode;
        }

        return true;
    }

    public bool IsLockedByOthers(long position, long count) => OthersAt(position, count).Any();

    public unsafe Mapping Map(int length, bool writable)
    {
        MemoryHandle pin = node.Map().AsMemory().Pin();
        return new Mapping((nint)pin.Pointer, pin);
    }

    public void Dispose()
    {
        foreach ((long, IFile) key in node.Locks.Keys.Where(key => key.Holder == this))
        {
            node.Locks.Remove(key);
        }
    }

    private IEnumerable<LockMode> OthersAt(long position, long count = 1) => node.Locks
        .Where(held => held.Key.Position >= position && held.Key.Position - position < count && held.Key.Holder != this)
        .Select(held => held.Value);

    private void Check(Step step)
    {
        if (step.Errno != 0)
        {
            throw Errno.Failure(name, step.Operation.ToString(), step.Errno);
        }
    }
}
