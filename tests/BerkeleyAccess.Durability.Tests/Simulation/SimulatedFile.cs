using System.Buffers;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>An open file or directory of the <see cref="SimulatedDisk"/>.</summary>
internal sealed class SimulatedFile(SimulatedDisk disk, Node node, string name, bool isWritable) : IFile
{
    public int Descriptor => 3;

    public FileStatus Status => disk.Rules.HasOwners
        ? new(FileKind.Regular, node.Length, node.Modified, node.Id, 1, node.Owner, 0, UnixFileMode.UserWrite)
        : new(FileKind.Regular, node.Length, node.Modified, node.Id, 1, 0, 0, (UnixFileMode)0b110_110_110);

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
        Require(disk.Rules.ShortensMappedFiles || length >= node.Length || !disk.Mapped.Contains(node), "shortened while mapped");
        Check(disk.Announce(Operation.SetLength, name, node));
        node.SetLength(checked((int)length));
    }

    public void Sync()
    {
        Require(disk.Rules.SyncsWithoutWriteAccess || isWritable, "synced without write access");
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
            else if (!disk.Rules.OpensDirectories)
            {
                disk.SyncNamesOf(node);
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
        if (node == disk.DirectoryNode && mode != LockMode.None && disk.Rules.RefusesDirectoryLocks)
        {
            throw Errno.Failure(name, "lock it", Errno.Invalid);
        }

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
        disk.Mapped.Add(node);
        return new Mapping((nint)pin.Pointer, new View(pin, () => disk.Mapped.Remove(node)));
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

    // Not an errno, which the library might get round or swallow unseen.
    private void Require(bool isAllowed, string breach)
    {
        if (!isAllowed)
        {
            throw new InvalidOperationException($"{name} was {breach}, which {disk.Rules} refuses.");
        }
    }

    private void Check(Step step)
    {
        if (step.Errno != 0)
        {
            throw Errno.Failure(name, step.Operation.ToString(), step.Errno);
        }
    }

    private sealed class View(MemoryHandle pin, Action unmap) : IDisposable
    {
        public void Dispose()
        {
            unmap();
            pin.Dispose();
        }
    }
}
