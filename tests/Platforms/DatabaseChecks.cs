using static BerkeleyAccess.Tests.Platforms.Peer.Order;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary>The guarantees of docs/durability.md, through the public API and with real processes.</summary>
internal static class DatabaseChecks
{
    private const string Data = "data";

    private static readonly DbOptions Impatient = new() { BusyTimeout = TimeSpan.Zero };

    public static void What_is_committed_is_there_after_a_reopen()
    {
        foreach (Kind kind in Enum.GetValues<Kind>())
        {
            foreach (Durability durability in Enum.GetValues<Durability>())
            {
                Create(kind);
                using (Db db = Records.Open(kind, Data, new DbOptions { Durability = durability }))
                {
                    Expect.That(db.IsCrashSafe);
                    Peer.Commit(db);
                    Peer.Commit(db);
                }

                ExpectOnly(kind, generation: 3);
            }
        }
    }

    public static void A_rollback_undoes_what_has_reached_the_file()
    {
        foreach (Kind kind in Enum.GetValues<Kind>())
        {
            Create(kind);
            using (Db db = Open(kind))
            using (db.BeginTransaction())
            {
                Peer.Spill(db);
            }

            ExpectOnly(kind, generation: 1);
        }
    }

    public static void Two_processes_lose_no_update()
    {
        using Db db = Open();
        using Peer peer = new(Kind.BTree, Data);
        peer.Begin(Increment);
        Peer.Increment(db);
        peer.Await();
        Expect.Equal(Peer.Counter(db), 2 * Peer.Increments);
    }

    public static void A_writer_keeps_other_writers_out_but_no_reader()
    {
        Create();
        using Db db = Records.Open(Kind.BTree, Data, Impatient);
        using Peer peer = new(Kind.BTree, Data);
        peer.Do(Spill);
        Expect.Equal(Expect.Throws<DatabaseException>(() => db.LockExclusive()).Error, DbError.Busy);
        Expect.Equal(Records.Generation(db), 1);
    }

    /// <summary>The second writer had the first one's journal open. It must not write to that once it has been removed.</summary>
    public static void Writers_are_killed_and_recovered_twice()
    {
        Create();
        using (Db survivor = Open())
        {
            using Peer second = new(Kind.BTree, Data), first = new(Kind.BTree, Data);
            second.Do(Commit);
            KillHalfway(first);
            survivor.LockExclusive().Dispose();
            Expect.Equal(Records.Generation(survivor), 2);

            KillHalfway(second);
            using Db reader = Open(flags: OpenFlags.ReadOnly);
            Expect.Equal(Records.Generation(reader), 2);
            Peer.Commit(survivor);
        }

        ExpectOnly(Kind.BTree, generation: 3);
    }

    public static void The_next_open_recovers_from_a_kill()
    {
        Create(Kind.LargeHash);
        using Peer peer = new(Kind.LargeHash, Data);
        KillHalfway(peer);
        Open(Kind.LargeHash).Dispose();
        ExpectOnly(Kind.LargeHash, generation: 1);
    }

    public static void Snapshots_keep_their_commits()
    {
        Create();
        using (Db reader = Open(flags: OpenFlags.ReadOnly))
        using (Db beforeAnyWriter = reader.OpenSnapshot())
        {
            using Peer peer = new(Kind.BTree, Data);
            peer.Do(Commit);
            using Db db = Open();
            using Db between = db.OpenSnapshot();
            peer.Do(Commit);
            peer.Close();
            Expect.Equal((Records.Generation(beforeAnyWriter), Records.Generation(between), Records.Generation(db)), (1, 2, 3));
        }

        ExpectOnly(Kind.BTree, generation: 3);
    }

    public static void A_reader_without_a_lock_file_polls_without_exceptions()
    {
        Create();
        int exceptions = 0;
        void Count(object? sender, EventArgs thrown) => exceptions++;

        AppDomain.CurrentDomain.FirstChanceException += Count;
        using Db reader = Open(flags: OpenFlags.ReadOnly);
        Expect.Equal(Records.Generation(reader), 1);
        AppDomain.CurrentDomain.FirstChanceException -= Count;
        Expect.Equal(exceptions, 0);
        Expect.FolderHolds(Data);
    }

    public static void A_backup_replaces_a_database_that_is_open()
    {
        Create();
        using (Db next = Records.Open(Kind.BTree, "next"))
        {
            Records.Write(next, 7);
        }

        using (Db old = Open(flags: OpenFlags.ReadOnly))
        {
            DbMaintenance.Backup("next", Data, new MaintenanceOptions { Overwrite = true });
            Expect.Equal(Records.Generation(old), 1);
        }

        File.Delete("next");
        ExpectOnly(Kind.BTree, generation: 7);
    }

    public static void A_long_path_that_is_not_ASCII_has_a_journal()
    {
        string folder = Directory.CreateDirectory(Path.Combine(new string('a', 200), "é" + new string('b', 200))).FullName;
        string path = Path.Combine(folder, "データ");
        using Db db = Records.Open(Kind.BTree, Path.GetRelativePath(".", path));
        Records.Write(db, 1);
        db.Sync();
        Expect.That(File.Exists(path + "-journal") && File.Exists(db.Path));
    }

    public static void A_name_without_room_for_side_files_is_written_directly()
    {
        using Db db = Records.Open(Kind.BTree, new string('n', 255));
        Records.Write(db, 1);
        db.Sync();
        Expect.That(!db.IsCrashSafe);
    }

    public static void A_database_in_memory_outgrows_its_cache()
    {
        using Db db = Records.Open(Kind.BTree, path: null);
        Records.Write(db, 1, padding: 4000);
        Expect.Equal(Records.Generation(db), 1);
    }

    private static Db Open(Kind kind = Kind.BTree, OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create) =>
        Records.Open(kind, Data, Peer.Patient, flags);

    private static void Create(Kind kind = Kind.BTree)
    {
        File.Delete(Data);
        using Db db = Open(kind);
        Records.Write(db, 1);
    }

    private static void KillHalfway(Peer peer)
    {
        long committed = IDisk.System.TryExamine(Data)!.Value.Length;
        peer.Do(Spill);
        peer.Kill();
        Expect.That(IDisk.System.TryExamine(Data)!.Value.Length > committed);
    }

    private static void ExpectOnly(Kind kind, int generation)
    {
        Expect.FolderHolds(Data);
        using Db db = Open(kind, OpenFlags.ReadOnly);
        Expect.Equal(Records.Generation(db), generation);
        Expect.Equal(db.Verify().Count, 0);
    }
}
