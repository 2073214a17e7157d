using System.Diagnostics;

namespace BerkeleyAccess.Handle;

/// <summary>Syncs a handle's acknowledged changes when the program ends without having closed it.</summary>
/// <remarks>
/// The handle stays open, since other threads and later exit handlers may still use it. From then on it commits each change.
/// It is listed only while it has such changes, so the garbage collector can take a forgotten handle that has none.
/// </remarks>
internal sealed class ExitSync
{
    /// <summary>The wait for a handle's running call, which never ends if it is that call's callback that exits.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(5);

    private static readonly LinkedList<ExitSync> Armed = new();
    private static volatile bool s_hasBegun;

    // Made in advance, so that a change cannot fail for want of memory once it is complete.
    private readonly LinkedListNode<ExitSync> _node;
    private readonly string _name;

    static ExitSync() => AppDomain.CurrentDomain.ProcessExit += (_, _) => SyncAll();

    public ExitSync(string name, Func<bool> trySync) => (_node, _name, TrySync) = (new(this), name, trySync);

    public static bool HasBegun => s_hasBegun;

    /// <summary>Runs on the exiting thread. Returns false, without waiting, if the handle is in use.</summary>
    public Func<bool> TrySync { get; set; }

    /// <summary>Whether the handle owes its caller a sync. Set only inside a call on it.</summary>
    public bool IsArmed
    {
        get => _node.List is not null;
        set
        {
            if (value == IsArmed)
            {
                return;
            }

            lock (Armed)
            {
                if (value)
                {
                    Armed.AddLast(_node);
                }
                else
                {
                    Armed.Remove(_node);
                }
            }
        }
    }

    private static void SyncAll()
    {
        ExitSync[] handles;
        lock (Armed)
        {
            s_hasBegun = true;
            handles = [.. Armed];
        }

        foreach (ExitSync handle in handles)
        {
            handle.SyncOrComplain();
        }
    }

    private void SyncOrComplain()
    {
        try
        {
            for (long start = Stopwatch.GetTimestamp(); IsArmed && !TrySync(); Thread.Sleep(1))
            {
                if (Stopwatch.GetElapsedTime(start) > LongestWait)
                {
                    throw new DatabaseException(DbError.Busy, $"{_name}: the program ended in the middle of a call on it.");
                }
            }
        }
        catch (Exception failure)
        {
            // There is no caller left to throw to.
            Console.Error.WriteLine($"BerkeleyAccess: unsynced changes were lost at exit. {failure.Message}");
            Environment.ExitCode = Environment.ExitCode == 0 ? 1 : Environment.ExitCode;
        }
    }
}
