namespace BerkeleyAccess.Collections;

/// <summary>Raises the thread pool's minimum by one, for as long as one of its threads is blocked by a writer.</summary>
/// <remarks>
/// A transaction that awaits needs a thread of the pool in order to go on. If those that wait for it have taken them all, the
/// pool by itself adds only a few each second, and the waits time out.
/// </remarks>
internal readonly ref struct SpareThread(bool isLent)
{
    private const int MostLent = 1000;

    private static readonly Lock Turn = new();

    // The program's own minimum, what we have made of it, and how many threads are blocked.
    private static int s_base, s_raised, s_blocked;

    public static SpareThread WhileBlocked()
    {
        bool isOfPool = Thread.CurrentThread.IsThreadPoolThread;
        if (isOfPool)
        {
            Adjust(+1);
        }

        return new SpareThread(isOfPool);
    }

    public void Dispose()
    {
        if (isLent)
        {
            Adjust(-1);
        }
    }

    private static void Adjust(int change)
    {
        lock (Turn)
        {
            ThreadPool.GetMinThreads(out int present, out int completionPorts);
            s_base = present == s_raised ? s_base : present;
            s_blocked += change;
            int wanted = s_base + Math.Min(s_blocked, MostLent);
            s_raised = ThreadPool.SetMinThreads(wanted, completionPorts) ? wanted : present;
        }
    }
}
