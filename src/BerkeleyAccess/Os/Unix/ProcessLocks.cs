using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>
/// The locks of one file, for holders that have no open file of their own, or no locks for it. The system gives such locks to the
/// whole process, and drops them all when it closes any descriptor of the file. So this tells the holders apart, and puts those
/// closes off.
/// </summary>
internal sealed class ProcessLocks
{
    // Guards every instance too.
    private static readonly Dictionary<(ulong Device, ulong Id), ProcessLocks> ByFile = [];
    private static volatile bool _areInUse;

    private readonly (ulong, ulong) _file;
    private readonly Dictionary<(long Position, IFile Holder), LockMode> _held = [];
    private readonly List<Descriptor> _parked = [];
    private int _holders;

    private ProcessLocks((ulong, ulong) file) => _file = file;

    /// <summary>False in nearly every process, which is then spared all of this. Once true, it stays so.</summary>
    public static bool AreInUse => _areInUse;

    /// <summary>A forked child has none of its parent's locks, and must join afresh.</summary>
    public bool IsOfThisProcess => Process == Libc.ProcessId();

    private int Process { get; } = Libc.ProcessId();

    public static ProcessLocks Join(FileStatus file)
    {
        lock (ByFile)
        {
            ProcessLocks locks = Find(file) ?? (ByFile[(file.Device, file.Id)] = new ProcessLocks((file.Device, file.Id)));
            locks._holders++;
            _areInUse = true;
            return locks;
        }
    }

    /// <summary>Closes a descriptor, or keeps it for as long as its close would drop locks.</summary>
    public static void CloseOrPark(Descriptor descriptor, FileStatus file)
    {
        lock (ByFile)
        {
            if (Find(file) is { } locks)
            {
                locks._parked.Add(descriptor);
            }
            else
            {
                descriptor.Dispose();
            }
        }
    }

    /// <summary>A kept descriptor in place of a new one, or they would pile up.</summary>
    public static Descriptor? TryUnpark(FileStatus file, bool writable)
    {
        lock (ByFile)
        {
            List<Descriptor>? parked = Find(file)?._parked;
            Descriptor? found = parked?.Find(descriptor => descriptor.IsOurs && IsWritable(descriptor) == writable);
            return found is not null && parked!.Remove(found) ? found : null;
        }
    }

    public bool TrySet(IFile holder, SafeFileHandle handle, long position, LockMode mode, string name)
    {
        lock (ByFile)
        {
            LockMode others = StrongestOfOthers(holder, position, 1);
            bool conflicts = mode != LockMode.None && others != LockMode.None && (mode, others) != (LockMode.Shared, LockMode.Shared);
            if (conflicts || (others == LockMode.None && ByteLocks.TrySet(handle, position, mode, name, LockOwner.Process) != true))
            {
                return false;
            }

            _held[(position, holder)] = mode;
            return mode != LockMode.None || _held.Remove((position, holder));
        }
    }

    public bool IsHeldByOthers(IFile holder, SafeFileHandle handle, long position, long count)
    {
        lock (ByFile)
        {
            return StrongestOfOthers(holder, position, count) != LockMode.None
                || ByteLocks.IsHeldByOthers(handle, position, count, LockOwner.Process) == true;
        }
    }

    /// <summary>Drops a holder's locks, and in time its descriptor.</summary>
    public void Leave(IFile holder, Descriptor descriptor)
    {
        lock (ByFile)
        {
            foreach ((long position, _) in _held.Keys.Where(key => key.Holder == holder).ToList())
            {
                _ = descriptor.IsOurs && TrySet(holder, descriptor.ForChange, position, LockMode.None, descriptor.Name);
                _held.Remove((position, holder));
            }

            _parked.Add(descriptor);
            if (--_holders == 0)
            {
                _parked.ForEach(parked => parked.Dispose());
                ByFile.Remove(_file);
            }
        }
    }

    private static ProcessLocks? Find(FileStatus file) =>
        ByFile.GetValueOrDefault((file.Device, file.Id)) is { IsOfThisProcess: true } locks ? locks : null;

    private static unsafe bool IsWritable(Descriptor descriptor) =>
        (UnixKernel.Current.Control(descriptor.ForChange, Libc.GetFlags, null) & Libc.ReadWrite) != 0;

    private LockMode StrongestOfOthers(IFile holder, long position, long count) => _held
        .Where(held => held.Key.Holder != holder && held.Key.Position >= position && held.Key.Position - position < count)
        .Select(held => held.Value).DefaultIfEmpty().Max();
}
