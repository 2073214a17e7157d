using System.Runtime.CompilerServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Tests.Crashes;

internal enum Operation
{
    Create,
    Delete,
    Read,
    Write,
    SetLength,
    Sync,
    SyncDirectory,
}

/// <summary>What the library is about to ask of the disk. A hook can take a crash image, make it fail or skip a sync.</summary>
internal sealed record Step(Operation Operation, string Path, Node? Node)
{
    public int Errno { get; set; }

    public bool IsSkipped { get; set; }
}

/// <summary>One directory in memory. It knows what has been synced, and so what a power cut may leave.</summary>
internal sealed class SimulatedDisk : IDisk
{
    public const string Database = "/simulated/data", Journal = Database + "-journal", Lock = Database + "-lock";

    // What each name has stood for since the directory was synced, oldest first; null for nothing.
    private readonly SortedDictionary<string, List<Node?>> _names = new(StringComparer.Ordinal);

    public Action<Step>? BeforeStep { get; set; }

    public SystemRules Rules { get; set; } = SystemRules.Linux;

    public bool LocksDirectories => Rules.OpensDirectories;

    public int ProcessId { get; set; } = 1;

    public uint UserId => 1000;

    public int BatchSize { get; init; } = 6 * Blocks.Size;

    /// <summary>Passes only in pauses.</summary>
    public TimeSpan Now { get; private set; }

    public long TickCount => (long)Now.TotalMilliseconds;

    public StrongBox<int> Alerts { get; } = new();

    public DbOptions Options => new() { Disk = this, BusyTimeout = TimeSpan.Zero };

    public IEnumerable<string> Files => _names.Keys.Where(name => Find(name) is not null);

    /// <summary>What the lock file says.</summary>
    public FileState SharedState => ReadLockFile(shared => shared.State);

    public LogTail LogTail => ReadLockFile(shared => shared.Tail);

    /// <summary>
    /// The lock file as the one open handle has it. Disposing this drops the locks, as that process's death would.
    /// </summary>
    public IFile OnlyLockHolder => Find(Lock)!.Locks.Keys.Select(key => key.Holder).Distinct().Single();

    public Node? Find(string path) => _names.GetValueOrDefault(path)?[^1];

    /// <summary>Puts a new, synced file under a name.</summary>
    public void Put(string path, byte[] bytes) => _names[path] = [new Node(bytes)];

    /// <summary>The disk as the next process finds it if this one is killed now. What is not synced can still be lost.</summary>
    public SimulatedDisk AfterKill()
    {
        Dictionary<Node, Node> copies = _names.Values.SelectMany(nodes => nodes).OfType<Node>().Distinct()
            .ToDictionary(node => node, node => node.Copy());
        return Image(nodes => [.. nodes.Select(node => node is null ? null : copies[node])]);
    }

    /// <summary>
    /// The disk after a power cut: each name, length and sector is in any state that it has had since its last sync.
    /// </summary>
    public SimulatedDisk AfterPowerCut(Random random)
    {
        // Besides even chances: nearly nothing was written, or nearly everything.
        Func<int, int> NewPolicy() => random.Next(5) switch
        {
            0 => _ => 0,
            1 => count => count - 1,
            2 => count => random.Next(12) == 0 ? random.Next(count) : 0,
            3 => count => random.Next(12) == 0 ? random.Next(count) : count - 1,
            _ => random.Next,
        };

        return Image(nodes => [nodes[random.Next(nodes.Count)]?.AfterPowerCut(NewPolicy(), random.Next)]);
    }

    public Step Announce(Operation operation, string path, Node? node = null)
    {
        Find(Lock)?.NoteMappedWrites();
        Step step = new(operation, path, node);
        BeforeStep?.Invoke(step);
        return step;
    }

    public void SyncNames()
    {
        foreach (List<Node?> nodes in _names.Values)
        {
            nodes.RemoveRange(0, nodes.Count - 1);
        }
    }

    /// <summary>Makes the names that a file has now durable, and no others.</summary>
    public void SyncNamesOf(Node file)
    {
        foreach (List<Node?> nodes in _names.Values.Where(nodes => nodes[^1] == file))
        {
            nodes.RemoveRange(0, nodes.Count - 1);
        }
    }

    public IFile? TryOpen(string path, OpenFlags flags, UnixFileMode mode, out int errno)
    {
        errno = Find(path) is not null ? flags.HasFlag(OpenFlags.Exclusive) ? Errno.Exists : 0
            : flags.HasFlag(OpenFlags.Create) ? Announce(Operation.Create, path).Errno
            : Errno.NoEntry;
        if (errno == 0 && Find(path) is null)
        {
            _names.TryAdd(path, [null]);
            _names[path].Add(new Node([]));
        }

        return errno == 0 ? new SimulatedFile(this, Find(path)!, path, flags.HasFlag(OpenFlags.ReadWrite)) : null;
    }

    public IFile? TryOpenDirectory(string path) =>
        Rules.OpensDirectories ? new SimulatedFile(this, DirectoryNode, path, isWritable: false) : null;

    public IFile OpenTemporary() => new SimulatedFile(this, new Node([]), "a temporary file", isWritable: true);

    public IFile Borrow(SafeFileHandle handle, string name) => throw new NotSupportedException();

    public string? Resolve(string path) => path;

    public bool TryDelete(string path)
    {
        bool deletes = Find(path) is not null && Announce(Operation.Delete, path).Errno == 0;
        if (deletes)
        {
            _names[path].Add(null);
        }

        return deletes;
    }

    public int Rename(string from, string to, bool replace) => throw new NotSupportedException();

    public void Pause(int microseconds) => Now += TimeSpan.FromMicroseconds(microseconds);

    internal Node DirectoryNode { get; } = new([]);

    /// <summary>Each file once for every mapping that it has.</summary>
    internal List<Node> Mapped { get; } = [];

    private unsafe T ReadLockFile<T>(Func<SharedState, T> read)
    {
        fixed (byte* start = Find(Lock)!.Bytes)
        {
            return read(new SharedState(start));
        }
    }

    private SimulatedDisk Image(Func<List<Node?>, List<Node?>> survivors)
    {
        SimulatedDisk image = new() { BatchSize = BatchSize, Rules = Rules };
        foreach ((string name, List<Node?> nodes) in _names)
        {
            image._names[name] = survivors(nodes);
        }

        return image;
    }
}
