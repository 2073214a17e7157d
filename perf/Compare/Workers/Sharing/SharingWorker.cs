using System.Diagnostics;

namespace Compare;

/// <summary>Times one engine beside other threads, handles and processes. It starts itself again as those processes.</summary>
internal sealed class SharingWorker(string path, string engine, int records)
{
    public const int Writers = 4;

    private const int GetsPerBatch = 1000, Commits = 2000, GetPasses = 8, Opens = 50, Handles = 200;

    private readonly ulong[] _keys = RandomKeys(seed: 1, records);

    /// <param name="role">"measure", or one of the parts that <see cref="Start"/> gives out.</param>
    public void Run(string role)
    {
        switch (role)
        {
            case "spill":
                using (ISharedStore store = Open(new(HasSmallCache: true)))
                {
                    store.Change([.. RandomKeys(seed: 2, records).Order()], atEnd: () => !Stall());
                }

                break;
            case "dump":
                using (ISharedStore store = Open(new()))
                {
                    store.Dump(() => Stall());
                }

                break;
            case "commit-1" or "commit-many":
                CommitDurably(role, role == "commit-1" ? 1 : Writers);
                break;
            case "memory":
                MeasureMemory();
                break;
            default:
                Measure();
                break;
        }
    }

    private static ulong[] RandomKeys(int seed, int count)
    {
        Random random = new(seed);
        return [.. Enumerable.Range(0, count).Select(_ => (ulong)random.NextInt64())];
    }

    /// <summary>Tells the parent that this process is in place, and waits until the parent has done.</summary>
    private static bool Stall()
    {
        Console.WriteLine("ready");
        return Console.In.ReadToEnd() is not null;
    }

    /// <summary>Runs work on threads of their own, which are outside any transaction of the caller's.</summary>
    private static void OnThreads(ISharedStore[] users, Action<ISharedStore, int> work)
    {
        Thread[] threads = [.. users.Select((user, index) => new Thread(() => work(user, index)))];
        Array.ForEach(threads, thread => thread.UnsafeStart());
        Array.ForEach(threads, thread => thread.Join());
    }

    private ISharedStore Open(StoreSettings settings, bool isForThreads = false, string suffix = "") => engine switch
    {
        "lmdb" => SharedLmdb.Open(path + suffix, settings),
        "sqlite" => new SharedSqlite(path + suffix, settings),
        _ => isForThreads ? SharedDictionary.Open(path + suffix, settings) : new SharedDb(path + suffix, settings),
    };

    private void Measure()
    {
        using (ISharedStore store = Open(new()))
        {
            store.Change([.. _keys.Order()], atEnd: () => true);
        }

        GetOnThreads();
        GetBesideCommits();
        Beside("spill", () => OpenAndGet("open-beside-spill"));
        CommitDurably("commit-1", threads: 1);
        CommitDurably("commit-many", Writers);
        Beside("dump", () => CommitDurably("commit-beside-dump", threads: 1));
        CountSyncs("commit-1");
        CountSyncs("commit-many");
        using Process memory = Start("memory");
        Console.Write(memory.StandardOutput.ReadToEnd());
    }

    private void GetOnThreads()
    {
        using ISharedStore first = Open(new(), isForThreads: true), second = first.Connect();
        WarmUp(0.5, () => GetAll(first));
        Time("get-1", () => GetAll(first));
        WarmUp(0.5, () => Together());
        Time("get-2", Together);
        first.Change(_keys.AsSpan(0, GetsPerBatch), atEnd: () =>
        {
            OnThreads([second], (user, _) => Time("get-beside-transaction", () => GetAll(user)));
            return false;
        });

        long Together()
        {
            OnThreads([first, second], (user, index) => GetAll(user, firstBatch: index * records / GetsPerBatch / 2));
            return 2L * GetPasses * records;
        }
    }

    private long GetAll(ISharedStore store, int firstBatch = 0)
    {
        // Long enough for the system to give each thread a core.
        int batches = records / GetsPerBatch;
        for (int batch = 0; batch < GetPasses * batches; batch++)
        {
            store.Get(_keys.AsSpan((firstBatch + batch) % batches * GetsPerBatch, GetsPerBatch));
        }

        return (long)GetPasses * batches * GetsPerBatch;
    }

    /// <summary>The commits are made on this thread, and are not in the time.</summary>
    private void GetBesideCommits()
    {
        using ISharedStore reader = Open(new()), writer = reader.Connect();
        uint edition = 0;
        WarmUp(0.5, () => Pass());
        Report("get-beside-commits", Enumerable.Range(0, GetPasses).Average(_ => Pass()));

        double Pass()
        {
            TimeSpan reading = default;
            int done = 0;
            for (; done + GetsPerBatch <= records; done += GetsPerBatch)
            {
                writer.Commit(_keys[^(done + 1)], ++edition);
                long start = Stopwatch.GetTimestamp();
                reader.Get(_keys.AsSpan(done, GetsPerBatch));
                reading += Stopwatch.GetElapsedTime(start);
            }

            return reading.TotalNanoseconds / done;
        }
    }

    private void OpenAndGet(string phase)
    {
        WarmUp(0.2, () => Pass());
        Time(phase, Pass);

        long Pass()
        {
            for (int count = 0; count < Opens; count++)
            {
                using ISharedStore store = Open(new());
                store.Get(_keys.AsSpan(count, 1));
            }

            return Opens;
        }
    }

    private void CommitDurably(string phase, int threads)
    {
        using ISharedStore store = Open(new(IsDurable: true), isForThreads: threads > 1);
        ISharedStore[] users = [store, .. Enumerable.Range(1, threads - 1).Select(_ => store.Connect())];
        Pass();
        Time(phase, Pass);
        Array.ForEach(users[1..], user => user.Dispose());

        long Pass()
        {
            // A new edition, because a store may skip a write that changes nothing.
            uint edition = (uint)Stopwatch.GetTimestamp();
            OnThreads(users, (user, index) =>
            {
                for (int count = index; count < Commits; count += threads)
                {
                    user.Commit(_keys[count % records], edition);
                }
            });
            return Commits;
        }
    }

    /// <summary>In a run of its own, because tracing slows it. The open and the close are counted too.</summary>
    private void CountSyncs(string role)
    {
        string log = $"{path}.strace";
        using Process traced = Start(role, "strace", "-f", "--seccomp-bpf", "-e", "trace=fsync,fdatasync", "-o", log);
        traced.StandardOutput.ReadToEnd();
        traced.WaitForExit();
        Require(traced.ExitCode == 0, "the run under strace");
        Report($"{role}-syncs", File.ReadLines(log).Count(line => line.Contains("sync(")) / (2.0 * Commits));
    }

    private void MeasureMemory()
    {
        for (int file = 0; file < Handles; file++)
        {
            using ISharedStore store = Open(new(), suffix: $"-{file}");
            store.Commit(_keys[0], edition: 0);
            store.Get(_keys.AsSpan(0, 1));
        }

        long before = Resident();
        ISharedStore[] stores = [.. Enumerable.Range(0, Handles).Select(file => Open(new(), suffix: $"-{file}"))];
        Array.ForEach(stores, store => store.Get(_keys.AsSpan(0, 1)));
        Report("handle-bytes", (Resident() - before) / (double)Handles);
        Array.ForEach(stores, store => store.Dispose());

        static long Resident()
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            return Memory("VmRSS:");
        }
    }

    private void Beside(string role, Action work)
    {
        using Process other = Start(role);
        Require(other.StandardOutput.ReadLine() == "ready", $"the {role} process");
        work();
        other.StandardInput.Close();
        other.WaitForExit();
        Require(other.ExitCode == 0, $"the {role} process");
    }

    private Process Start(string role, params string[] wrapper)
    {
        string[] command = [.. wrapper, Environment.ProcessPath!, "sharing-worker", path, engine, $"{records}", role];
        return Process.Start(
            new ProcessStartInfo(command[0], command[1..]) { RedirectStandardInput = true, RedirectStandardOutput = true })!;
    }
}
