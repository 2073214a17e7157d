using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

/// <summary>
/// What this process's handles of one file share. A handle keeps the file's write lock until it syncs, and libdb's callers do not
/// expect to wait for themselves. So the one with changes is synced before another needs the lock, or its pairs.
/// </summary>
internal sealed unsafe partial class SharedFile
{
    private static readonly Dictionary<(ulong Device, ulong Inode), SharedFile> Known = [];

    private (ulong Device, ulong Inode)? _identity;
    private int _users = 1;
    private Database? _writer;

    /// <summary>Held for each call on any of the handles, which lets threads share them.</summary>
    public Lock Turn { get; } = new();

    /// <summary>Joins the other users of a file, if there is one. Each use ends with <see cref="Leave"/>.</summary>
    public static SharedFile Join(byte* path)
    {
        if (path is null || Describe(path) is not { } file)
        {
            return new SharedFile();
        }

        (ulong, ulong) identity = (file.Device, file.Inode);
        lock (Known)
        {
            if (Known.TryGetValue(identity, out SharedFile? known))
            {
                known._users++;
                return known;
            }

            return Known[identity] = new SharedFile { _identity = identity };
        }
    }

    public static bool IsEmpty(byte* path) => Describe(path) is { Length: 0 };

    public static bool HasContents(byte* path) => Describe(path) is { Length: > 0 };

    public void Leave()
    {
        lock (Known)
        {
            if (--_users == 0 && _identity is { } identity)
            {
                Known.Remove(identity);
            }
        }
    }

    /// <summary>Sub-databases have no pair in common, so a reader of one need not see the changes to another.</summary>
    public void PrepareRead(Database reader)
    {
        if (_writer is not null && _writer != reader && _writer.Name == reader.Name)
        {
            SyncWriter();
        }
    }

    public void PrepareWrite(Database writer)
    {
        if (_writer != writer)
        {
            SyncWriter();
            _writer = writer;
        }
    }

    public void SyncWriter()
    {
        _writer?.SyncForAnother();
        _writer = null;
    }

    public void Forget(Database closed) => _writer = _writer == closed ? null : _writer;

    // By name, because closing a descriptor of the file would drop the program's fcntl locks.
    private static FileFacts? Describe(byte* path)
    {
        const int CurrentFolder = -100, InodeAndSize = 0x300;
        return Statx(CurrentFolder, path, 0, InodeAndSize, out FileFacts facts) == 0 ? facts : null;
    }

    [LibraryImport("libc", EntryPoint = "statx")]
    private static partial int Statx(int folder, byte* path, int flags, uint mask, out FileFacts facts);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private struct FileFacts
    {
        [FieldOffset(32)]
        public ulong Inode;

        [FieldOffset(40)]
        public ulong Length;

        [FieldOffset(136)]
        public ulong Device;
    }
}
