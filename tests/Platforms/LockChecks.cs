using static BerkeleyAccess.Os.LockMode;
using static BerkeleyAccess.Tests.Platforms.Files;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary>What <see cref="IFile"/> promises about locks.</summary>
internal static class LockChecks
{
    public static void Locks_follow_the_model()
    {
        const int Handles = 3, Bytes = 3;
        foreach (long first in new[] { 0, 1L << 32, (1L << 62) - Bytes })
        {
            IFile[] files = [.. Enumerable.Range(0, Handles).Select(_ => Open("file"))];
            LockMode[,] held = new LockMode[Handles, Bytes];
            Random random = new(1);
            for (int step = 0; step < 500; step++)
            {
                (int who, int at, LockMode mode) = (random.Next(Handles), random.Next(Bytes), (LockMode)random.Next(3));
                LockMode Others(int position) =>
                    Enumerable.Range(0, Handles).Where(other => other != who).Max(other => held[other, position]);

                bool isGranted = mode == None || Others(at) == None || (mode, Others(at)) == (Shared, Shared);
                Expect.Equal(files[who].TryLock(first + at, mode), isGranted);
                held[who, at] = isGranted ? mode : held[who, at];

                int from = random.Next(Bytes), count = random.Next(1, Bytes - from + 1);
                Expect.Equal(files[who].IsLockedByOthers(first + from, count), Enumerable.Range(from, count).Max(Others) != None);
            }

            Array.ForEach(files, file => file.Dispose());
        }
    }

    public static void A_lock_ends_with_its_own_file_and_no_other()
    {
        using IFile asker = Open("file");
        using (IFile holder = Open("file", OpenFlags.ReadOnly))
        {
            Expect.That(holder.TryLock(1, Shared));
            Open("file").Dispose();
            Expect.That(asker.IsLockedByOthers(1));
        }

        Expect.That(asker.TryLock(1, Exclusive));
    }

    public static void A_lock_bars_neither_reading_nor_writing()
    {
        using IFile holder = Holding("file", "abc"), other = Open("file");
        Expect.That(holder.TryLock(0, Shared) && holder.TryLock(1, Exclusive));
        holder.Write("A"u8, 0);
        other.Write("B"u8, 1);
        Expect.Equal(TextOf(other), "ABc");
    }

    /// <summary>Nobody holds the byte, so no order of the two threads can make either answer yes.</summary>
    public static void Asking_about_a_lock_is_not_seen_as_holding_it()
    {
        using IFile one = Open("file"), other = Open("file");
        static int Sightings(IFile file) => Enumerable.Range(0, 1000).Count(_ => file.IsLockedByOthers(1));

        Task<int> rival = Task.Run(() => Sightings(other));
        Expect.Equal(Sightings(one) + rival.Result, 0);
    }

    public static void The_lock_flags_bar_only_each_other()
    {
        const OpenFlags SharedNow = OpenFlags.SharedLock | OpenFlags.NonBlocking;
        const OpenFlags ExclusiveNow = OpenFlags.ExclusiveLock | OpenFlags.NonBlocking;
        using (Db db = Db.Open("file", Create | ExclusiveNow))
        {
            db.Put("key"u8, "value"u8);
            db.Sync();
            Expect.Equal(ErrnoOf("file", SharedNow), Errno.WouldBlock);
            using Db plain = Db.Open("file", OpenFlags.ReadWrite);
            Expect.That(plain.ContainsKey("key"u8));
            plain.Clear();
        }

        using IFile sharer = Open("file", SharedNow);
        Expect.Equal((ErrnoOf("file", SharedNow), ErrnoOf("file", ExclusiveNow)), (0, Errno.WouldBlock));
    }
}
