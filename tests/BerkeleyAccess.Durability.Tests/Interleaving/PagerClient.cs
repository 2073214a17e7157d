namespace BerkeleyAccess.Tests.Crashes;

/// <summary>
/// One process of a <see cref="PagerScenario"/>. It is patient, so being told that the file is busy is a failure.
/// </summary>
internal sealed class PagerClient(PagerScenario scenario, DbOptions options, Random random)
{
    private readonly Lineage _lineage = scenario.Lineage;

    public void Write()
    {
        Idle(scenario.IsCrowded ? 1000 : 400_000);
        using Store store = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, options);
        for (int rounds = random.Next(10); rounds > 0; rounds--)
        {
            Lineage.State oldest = _lineage.Acknowledged;
            store.AcquireWriteLock();
            store.Refresh();
            Lineage.State parent = _lineage.Identify(store.ReadAll(), oldest, "A writer");
            if (random.Next(10) > 0)
            {
                ChangeAndEnd(store, parent);
            }

            store.Unlock();
            Idle(random.Next(2) * 3000);
        }
    }

    public void KeepSnapshot()
    {
        Idle(scenario.IsCrowded ? 30_000 : 200_000);
        using Store store = Open(out Lineage.State state);
        scenario.Note(PagerSighting.SnapshotWithoutLockFile, scenario.Shared is null);
        for (int reads = random.Next(12); reads > 0; reads--)
        {
            Idle(60_000);
            scenario.Note(PagerSighting.SnapshotOfOldCommit, !state.DescendsFrom(_lineage.Acknowledged));
            int start = random.Next(2) * random.Next(state.Bytes.Length);
            byte[] found = new byte[state.Bytes.Length - start];
            Assert.That(store.Read(found, start) == found.Length, "A snapshot has shrunk.");
            Assert.That(state.Bytes.AsSpan(start).SequenceEqual(found), "A snapshot changed.");
            Assert.That(!store.IsStale);
        }
    }

    /// <summary>Reads as a handle does: with no lock, and after a commit again only what is said to have changed.</summary>
    public void Follow()
    {
        using Store store = Open(out Lineage.State state);
        for (int reads = 0; reads < 30; reads++)
        {
            store.Unlock();
            Idle(scenario.IsCrowded ? 4000 : 30_000);
            if (IsCurrent(store, state))
            {
                continue;
            }

            (FileVersion version, byte[] cached, Lineage.State oldest) = (store.Version, state.Bytes, _lineage.Acknowledged);
            bool locks = random.Next(4) == 0;
            (locks ? (Action)store.LockShared : store.Pin)();
            store.Refresh();
            state = _lineage.Read(store, oldest, "A reader");
            AssertOnlyListedBlocksDiffer(store, version, cached, state.Bytes);
            if (locks && scenario.WritersSurvive)
            {
                Idle(5000);
                Assert.That(scenario.RawBytes.SequenceEqual(state.Bytes), "The file changed under the shared lock.");
            }
        }
    }

    private bool IsCurrent(Store store, Lineage.State state)
    {
        try
        {
            scenario.Note(PagerSighting.ReadDuringWrites, scenario.Shared is { IsQuiet: false });
            if (store.IsStale)
            {
                return false;
            }

            Assert.That(store.ReadAll().SequenceEqual(state.Bytes), "A read without a lock gave another commit's bytes.");
            return true;
        }
        catch (StaleReadException)
        {
            return false;
        }
    }

    private void AssertOnlyListedBlocksDiffer(Store store, FileVersion since, byte[] before, byte[] after)
    {
        List<long> changed = [];
        if (store.TryListChanges(since, changed))
        {
            scenario.Note(PagerSighting.ChangesListed, changed.Count > 0);
            for (int block = 0; block < Blocks.Count(Math.Max(before.Length, after.Length)); block++)
            {
                bool isSame = BlockOf(before, block).SequenceEqual(BlockOf(after, block));
                Assert.That(isSame || changed.Contains(block), "A change is not listed.");
            }
        }

        static IEnumerable<byte> BlockOf(byte[] bytes, int block) => bytes.Skip(block * Blocks.Size).Take(Blocks.Size);
    }

    private Store Open(out Lineage.State state)
    {
        Lineage.State oldest = _lineage.Acknowledged;
        OpenFlags flags = random.Next(4) == 0 ? OpenFlags.ReadWrite : OpenFlags.ReadOnly;
        Store store = Store.OpenWithoutRefresh(SimulatedDisk.Database, flags, options);
        store.Pin();
        store.Refresh();
        state = _lineage.Read(store, oldest, "An open");
        return store;
    }

    private void ChangeAndEnd(Store store, Lineage.State parent)
    {
        Lineage.State? state = null;
        try
        {
            state = _lineage.Propose(parent, Change(store, parent.Bytes));
            if (random.Next(6) > 0)
            {
                (random.Next(4) > 0 ? (Action)store.CommitAndUnlock : store.Commit)();
                _lineage.Acknowledge(state);
                return;
            }
        }
        catch (DatabaseException failure) when (failure.Errno == Errno.InputOutput)
        {
            scenario.Sightings.Add(PagerSighting.Mishap);
        }

        store.Rollback();
        if (state is not null)
        {
            _lineage.Refuse(state);
        }
    }

    /// <summary>Writes, cuts and holes. Many of them spill. The last write makes the state unlike any other.</summary>
    private byte[] Change(Store store, byte[] old)
    {
        using MemoryStream model = new();
        model.Write(old);
        for (int left = random.Next(5) == 0 ? random.Next(60) : random.Next(3); left >= 0; left--)
        {
            int length = (int)model.Length;
            if (left > 0 && random.Next(8) == 0)
            {
                model.SetLength(random.Next(length > 150_000 ? 0 : length / 2, length + (random.Next(4) == 0 ? 90_000 : 5000)));
                store.SetLength(model.Length);
                continue;
            }

            byte[] bytes = Noise.Of(left == 0 ? 8 : random.Next(1, 9000), random.Next());
            model.Position = random.Next(length + 1);
            store.Write(bytes, model.Position);
            model.Write(bytes);
        }

        Assert.That(store.ReadAll().SequenceEqual(model.ToArray()), "A writer reads its own changes.");
        return model.ToArray();
    }

    private void Idle(int mostMicroseconds) => scenario.Scheduler.Sleep(TimeSpan.FromMicroseconds(random.Next(mostMicroseconds)));
}
