namespace BerkeleyAccess.Tests.Costs;

/// <summary>What each entry in the first column of the table of costs stands for.</summary>
internal static class Workloads
{
    private const int Few = 10, Turn = 50;

    private static readonly byte[] Value = Subject.Value(0);

    public static Dictionary<string, Action<Trial>> ByName { get; } = new()
    {
        ["Open"] = t => t.Open(),
        ["Open(Truncate)"] = t => t.Open(OpenFlags.ReadWrite | OpenFlags.Truncate),
        ["Close"] = t => t.Db.Close(),
        ["Dispose"] = t => t.Db.Dispose(),
        ["OpenSnapshot"] = t => t.Meter(t.Db.OpenSnapshot()),
        ["OpenCursor"] = t => t.Db.OpenCursor().Dispose(),
        ["PinCommit"] = t => t.Db.PinCommit().Dispose(),
        ["LockShared"] = t => t.Db.LockShared().Dispose(),
        ["Compare"] = t => t.Db.Compare(t.Key(1), t.Key(2)),
        ["Any property"] = t => Array.ForEach(typeof(Db).GetProperties(), property => property.GetValue(t.Db)),

        ["TryGet"] = t => t.AtKeys((db, key) => Assert.That(db.TryGet(key, out _))),
        ["ContainsKey"] = t => t.AtKeys((db, key) => Assert.That(db.ContainsKey(key))),
        ["TryGetLength"] = t => t.AtKeys((db, key) => Assert.That(db.TryGetLength(key, out _))),
        ["ReadValue"] = t => t.AtKeys((db, key) => Assert.That(db.ReadValue(key, 5, new byte[Few]), Is.EqualTo(Few))),
        ["OpenRead"] = t => t.AtKeys((db, key) => Use(db.OpenRead(key), stream => stream.CopyTo(Stream.Null))),
        ["Seq(R_CURSOR)"] = t => t.AtKeys((db, key) => db.Seq(R_CURSOR, key, out _)),
        ["Seek"] = t => t.AtCursor(_ => { }),
        ["TryGetCurrent"] = t => t.AtKeys((db, key) =>
            Assert.That(db.Seq(R_CURSOR, key, out _) == DbStatus.Success && db.TryGetCurrent(out _))),
        ["Current"] = t => t.AtCursor(cursor => Assert.That(cursor.Current(out _))),
        ["First"] = t => t.AtKeys((_, _) => t.Cursor.First(out DbPair _)),
        ["Next"] = t => t.AtCursor(cursor => Repeat(Few, () => cursor.Next(out _))),
        ["Last"] = t => t.AtKeys((_, _) => t.Cursor.Last(out DbPair _)),
        ["Previous"] = t => t.AtCursor(cursor => Repeat(Few, () => cursor.Previous(out _))),
        ["MoveTo"] = t => t.AtCursor(cursor => Use(t.Db.OpenCursor(), other => other.MoveTo(cursor))),
        ["SeekRecord"] = t => Assert.That(t.Cursor.SeekRecord((uint)t.Count / 2, out DbPair _)),
        ["GetRecordNumber"] = t => t.AtCursor(cursor => cursor.GetRecordNumber()),
        ["GetLastRecordNumber"] = t => t.Db.GetLastRecordNumber(),
        ["From"] = t => t.AtKeys((db, key) => Take(db.From(key), Few)),
        ["Before"] = t => t.AtKeys((db, key) => Take(db.Before(key), Few)),
        ["Range"] = t => t.AtKeys((db, key) => Take(db.Range(key, t.Key(t.Count)), Few)),
        ["Reverse"] = t => t.AtKeys((db, key) => Take(db.Before(key).Reverse(), Few)),
        ["Prefix"] = t => Take(t.Db.Prefix(t.Key(t.Count / 2)), Few),

        ["Put"] = t => t.AtKeys((db, key) => db.Put(key, Value)),
        ["PutLast"] = t => t.AtKeys((db, key) => db.PutLast(key, Value)),
        ["Put(R_NOOVERWRITE)"] = t => t.AtKeys((db, key) => db.Put(key, Value, R_NOOVERWRITE)),
        ["Replace"] = t => t.AtCursor(cursor => cursor.Replace(Value)),
        ["DbCursor.Delete"] = t => t.AtCursor(cursor => cursor.Delete()),
        ["OpenWrite"] = t => t.AtKeys((db, key) => Use(db.OpenWrite(key), stream => stream.Write(Value))),
        ["Atomically"] = t => t.AtKeys((db, key) => db.Atomically(() => db.Put(key, Value))),
        ["Delete"] = t => t.AtKeys((db, key) => db.Delete(key)),
        ["Append"] = t => t.AtKeys((db, key) => db.Append(key, Value)),
        ["OpenAppend"] = t => t.AtKeys((db, key) => Use(db.OpenAppend(key), stream => stream.Write(Value))),
        ["Put(R_SETCURSOR)"] = t => t.AtKeys((db, key) => db.Put(key, Value, R_SETCURSOR)),
        ["Put(R_IAFTER)"] = t => t.AtKeys((db, key) => db.Put(key, Value, R_IAFTER)),
        ["Put(R_IBEFORE)"] = t => t.AtKeys((db, key) => db.Put(key, Value, R_IBEFORE)),

        ["AddFirst"] = t => t.AtKeys((db, key) => db.AddFirst(key, Value)),
        ["AddLast"] = t => t.AtKeys((db, key) => db.AddLast(key, Value)),
        ["InsertBefore"] = t => t.AtCursor(cursor => cursor.InsertBefore(Value)),
        ["InsertAfter"] = t => t.AtCursor(cursor => cursor.InsertAfter(Value)),
        ["GetValues"] = t => t.Db.GetValues(t.Key(t.Count / 2)),
        ["CountValues"] = t => t.Db.CountValues(t.Key(t.Count / 2)),
        ["ContainsPair"] = t => Assert.That(t.Db.ContainsPair(t.Key(t.Count / 2), Subject.Value(t.Count / 2))),
        ["FindPair"] = t => t.Db.FindPair(t.Key(t.Count / 2), Subject.Value(t.Count / 2)).Dispose(),
        ["DeletePair"] = t => Assert.That(t.Db.DeletePair(t.Key(t.Count / 2), Subject.Value(t.Count / 2))),

        ["All"] = t => Take(t.Db.All(), t.Count),
        ["GetEnumerator"] = t => Enumerate(t.Db),
        ["Verify"] = t => t.Open().Verify(),
        ["GetStatistics"] = t => t.Open().GetStatistics(),
        ["Count"] = t => t.Open().Count(),
        ["Count again"] = t => t.Db.Count(),
        ["Clear"] = t => Synced(t.Db, db => db.Clear()),

        ["Sync"] = t => Synced(t.Db, _ => ReplaceEnds(t)),
        ["BeginTransaction"] = t => Use(t.Db.BeginTransaction(), _ => ReplaceEnds(t)),
        ["LockExclusive"] = t => Use(t.Db.LockExclusive(), _ => ReplaceEnds(t)),
        ["Add a last pair, and sync"] = t => Repeat(Few, step => Synced(t.Db, db => db.Put(t.Key(t.Count + step), Value))),
        ["Delete the first pair, and sync"] = t => Synced(t.Db, db => DeleteEnd(db, R_FIRST)),
        ["Delete the last pair, and sync"] = t => Repeat(Few, () => Synced(t.Db, db => DeleteEnd(db, R_LAST))),
        ["Replace a value, sync, and get the last"] = t => t.AtKeys((db, key) =>
        {
            Synced(db, _ => db.Put(key, Value));
            db.TryGet(t.Key(t.Count), out _);
        }),
        ["Open, and get the last"] = t => t.Open().TryGet(t.Key(t.Count), out _),
        ["Get the pair that another handle has added"] = Follow,
        ["Step a cursor after another handle's sync"] = StepAcrossSyncs,

        ["Store n more pairs"] = t => Synced(t.Db, db => Repeat(t.Count, step => db.Put(t.Key(t.Count + step), Value))),
        ["Delete the first pair, n times"] = t => Synced(t.Db, db => Repeat(t.Count, () => DeleteEnd(db, R_FIRST))),
        ["The same, by two handles that sync in turn"] = DrainInTurn,
        ["Delete all pairs in one scan"] = t => Synced(t.Db, _ => Repeat(t.Count, () =>
            Assert.That(t.Cursor.Next(out DbPair _) && t.Cursor.Delete()))),
        ["Append n pieces to a value, and read each"] = StreamValue,
    };

    private static void ReplaceEnds(Trial trial)
    {
        trial.Db.Put(trial.Key(1), Value);
        trial.Db.Put(trial.Key(trial.Count), Value);
    }

    private static void DeleteEnd(Db db, DbFlag end) =>
        Assert.That(db.Seq(end, out _) == DbStatus.Success && db.Delete([], R_CURSOR) == DbStatus.Success);

    private static void Follow(Trial trial)
    {
        Db writer = trial.Db, reader = trial.Open(OpenFlags.ReadOnly);
        reader.Count();
        trial.RestartMeter();
        Repeat(Few, step =>
        {
            Synced(writer, _ => writer.Put(trial.Key(trial.Count + step), Value));
            Assert.That(reader.TryGet(trial.Key(trial.Count + step), out _));
        });
    }

    private static void StepAcrossSyncs(Trial trial)
    {
        Db writer = trial.Db;
        using DbCursor cursor = trial.Open(OpenFlags.ReadOnly).OpenCursor();
        Repeat(trial.Count / 2, () => cursor.Next(out _));
        trial.RestartMeter();
        Repeat(Few, step =>
        {
            Synced(writer, _ => writer.Put(trial.Key(trial.Count + step), Value));
            Assert.That(cursor.Next(out _));
        });
    }

    private static void DrainInTurn(Trial trial)
    {
        Db[] handles = [trial.Db, trial.Open()];
        Repeat(trial.Count / Turn, turn => Synced(handles[turn % 2], db => Repeat(Turn, () => DeleteEnd(db, R_FIRST))));
    }

    private static void StreamValue(Trial trial)
    {
        byte[] key = trial.Key(trial.Count), piece = [.. Enumerable.Repeat(Value, Few).SelectMany(part => part)];
        Synced(trial.Db, db => Repeat(trial.Count / Few, () => db.Append(key, piece)));
        Repeat(trial.Count / Few, step => Assert.That(trial.Db.ReadValue(key, (step - 1) * piece.Length, piece) == piece.Length));
    }

    private static void Take(DbRange range, int most)
    {
        using DbRange.Enumerator pairs = range.GetEnumerator();
        for (int taken = 0; taken < most && pairs.MoveNext(); taken++)
        {
        }
    }

    private static void Enumerate(Db db)
    {
        foreach (DbPair _ in db)
        {
        }
    }

    private static void Synced(Db db, Action<Db> change)
    {
        change(db);
        db.Sync();
    }

    private static void Use<T>(T resource, Action<T> work)
        where T : IDisposable
    {
        using (resource)
        {
            work(resource);
        }
    }

    private static void Repeat(int times, Action call) => Repeat(times, _ => call());

    private static void Repeat(int times, Action<int> call) => Enumerable.Range(1, times).ToList().ForEach(call);
}
