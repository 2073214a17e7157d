using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

/// <summary>An open <c>DB</c>. Its callers hold <see cref="Turn"/>.</summary>
internal sealed class Database(Db db, string? name, SharedFile file, SourceText? source, Settings settings) : IDisposable
{
    private readonly ResultMemory _results = new(settings.Allocator);
    private readonly KeyComparer? _compareValues = new HostFunctions(settings).CompareValues;
    private Cursor? _finder;
    private bool _isSourceStale;

    /// <summary>What undid its changes when another handle made it sync. Its own next sync or close reports that.</summary>
    private DatabaseException? _loss;

    public Db Db => db;

    public string? Name => name;

    public Lock Turn => file.Turn;

    public Allocator Allocator => settings.Allocator;

    public bool IsRecno => settings.Type == Method.Recno;

    public bool HasComparer { get; } = new HostFunctions(settings).CompareKeys is not null;

    public bool Has(Traits trait) => (settings.Flags & trait) != 0;

    public void PrepareRead() => file.PrepareRead(this);

    public void PrepareWrite()
    {
        if ((settings.OpenFlags & OpenMode.ReadOnly) != 0)
        {
            throw new Refusal(NativeErrno.EACCES, $"{db.Name}: it is open for reading only");
        }

        file.PrepareWrite(this);
    }

    /// <summary>Passes on the outcome of a change, and notes that the source text no longer matches.</summary>
    public Outcome Changed(Outcome outcome)
    {
        _isSourceStale |= outcome == Outcome.Success;
        return outcome;
    }

    public ReadOnlySpan<byte> KeyOf(in Item key) => IsRecno ? RecordKey(key) : key.Bytes;

    public bool IsSameValue(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        _compareValues is null ? left.SequenceEqual(right) : _compareValues(left, right) == 0;

    /// <summary>The answer for a key that is not there. A recno tells a gap from a number past its end.</summary>
    public Outcome Absent(in Item key) =>
        IsRecno && key.RecordNumber <= db.GetLastRecordNumber() ? Outcome.KeyEmpty : Outcome.NotFound;

    /// <summary>The value that a partial put stores in place of an old one.</summary>
    public byte[] Splice(in Item part, ReadOnlySpan<byte> old) => settings.RecordLength != 0 && part.PartLength != part.Size
        ? throw Refusal.Invalid($"{db.Name}: a partial put cannot change the length of a fixed-length record")
        : part.SplicedInto(old, settings.RecordLength != 0 ? (byte)settings.Pad : (byte)0);

    public Outcome Get(ref Item key, ref Item value, Operation operation)
    {
        bool isShared = (settings.OpenFlags & OpenMode.Thread) != 0;
        if (isShared && (value.Flags & Item.Destinations) == 0)
        {
            throw Refusal.Invalid("With DB_THREAD, a result needs DB_DBT_MALLOC, DB_DBT_REALLOC or DB_DBT_USERMEM");
        }

        if (operation is Operation.GetBoth or Operation.SetRecno || (operation == Operation.None && HasComparer))
        {
            // These may return the stored key too, but not in memory that another thread is about to use.
            Item untouched = key with { Flags = ItemFlags.ReadOnly };
            ref Item sought = ref isShared && (key.Flags & Item.Destinations) == 0 ? ref untouched : ref key;
            _finder ??= new Cursor(this, _results);
            return _finder.Get(ref sought, ref value, operation == Operation.None ? Operation.Set : operation);
        }

        PrepareRead();
        return operation != Operation.None ? throw Refusal.Misplaced(operation)
            : db.TryGet(KeyOf(key), out ReadOnlySpan<byte> found) ? _results.DeliverValue(found, ref value)
            : Absent(key);
    }

    public Outcome Exists(in Item key, Operation operation)
    {
        PrepareRead();
        return operation != Operation.None ? throw Refusal.Misplaced(operation)
            : db.ContainsKey(KeyOf(key)) ? Outcome.Success
            : Absent(key);
    }

    public Outcome Put(ref Item key, in Item value, Operation operation)
    {
        PrepareWrite();
        if (operation == Operation.Append && IsRecno)
        {
            return Changed(Append(ref key, value));
        }

        ReadOnlySpan<byte> bytes = ValueToStore(key, value);
        DbStatus status = operation switch
        {
            Operation.None or Operation.OverwriteDup => db.PutLast(KeyOf(key), bytes),
            Operation.NoDupData when Has(Traits.SortedDuplicates) => db.PutLast(KeyOf(key), bytes),
            Operation.NoOverwrite => db.Put(KeyOf(key), bytes, DbFlag.R_NOOVERWRITE),
            _ => throw Refusal.Misplaced(operation),
        };
        if (status == DbStatus.KeyExists && operation == Operation.OverwriteDup)
        {
            using DbCursor cursor = db.OpenCursor();
            status = cursor.Seek(key.Bytes, bytes, out _) && cursor.Replace(bytes) ? DbStatus.Success : status;
        }

        return Changed(status == DbStatus.Success ? Outcome.Success : Outcome.KeyExists);
    }

    public ReadOnlySpan<byte> ValueToStore(in Item key, in Item value) =>
        !value.IsPartial ? value.Bytes
        : db.AllowsDuplicates ? throw Refusal.Invalid($"{db.Name}: among duplicates, a partial put needs a cursor")
        : Splice(value, db.TryGet(KeyOf(key), out ReadOnlySpan<byte> old) ? old : []);

    public Outcome Delete(in Item key, Operation operation)
    {
        PrepareWrite();
        return operation != Operation.None ? throw Refusal.Misplaced(operation)
            : db.Delete(KeyOf(key)) == DbStatus.Success ? Changed(Outcome.Success)
            : Absent(key);
    }

    public uint Truncate()
    {
        PrepareWrite();
        uint count = uint.CreateSaturating(db.Count());
        db.Clear();
        _isSourceStale = true;
        return count;
    }

    /// <summary>A fast count reads no pairs, and so knows only what the database keeps count of.</summary>
    public Counts Measure(bool isFast)
    {
        PrepareRead();
        uint numbered = IsRecno || Has(Traits.RecordNumbers) ? db.GetLastRecordNumber() : 0;
        if (isFast)
        {
            const uint WrittenVersion = 9;
            return new Counts { Version = WrittenVersion, Keys = numbered, Pairs = numbered };
        }

        DbStatistics shape = db.GetStatistics();
        uint pairs = uint.CreateSaturating(shape.Records);
        return new Counts
        {
            Version = (uint)shape.Version,
            Keys = db.AllowsDuplicates ? CountKeys() : pairs,
            Pairs = pairs,
            Pages = (uint)shape.Pages,
            FreePages = (uint)shape.FreePages,
            Levels = (uint)shape.Depth,
            Buckets = (uint)shape.Buckets,
        };
    }

    public void Sync()
    {
        ReportLoss();
        SaveSource();
        if (!db.IsReadOnly)
        {
            db.Sync();
        }
    }

    public void SyncForAnother()
    {
        try
        {
            db.Sync();
        }
        catch (DatabaseException failure) when (failure.Error != DbError.Busy)
        {
            _loss ??= failure;
        }
    }

    /// <summary>Closes, even if it throws. An editor that quits without saving leaves the source alone.</summary>
    public void Close(bool savesSource)
    {
        try
        {
            if (savesSource)
            {
                SaveSource();
            }
        }
        finally
        {
            Dispose();
        }

        ReportLoss();
    }

    public void Dispose()
    {
        file.Forget(this);
        file.Leave();
        _results.Dispose();
        _finder?.Dispose();
        OpenHandles.Close(db);
    }

    private static unsafe ReadOnlySpan<byte> RecordKey(in Item key)
    {
        _ = key.RecordNumber;
        return MemoryMarshal.CreateReadOnlySpan(ref *(byte*)key.Data, sizeof(uint));
    }

    private Outcome Append(ref Item key, in Item value)
    {
        if (key.IsInUserMemory && key.Capacity < sizeof(uint))
        {
            return _results.DeliverKey(0, ref key);
        }

        uint number = db.GetLastRecordNumber() + 1;
        ReadOnlySpan<byte> bytes = value.IsPartial ? Splice(value, []) : value.Bytes;

        // Another process may have taken the number, since reading it took no lock.
        while (db.Put(number, bytes, DbFlag.R_NOOVERWRITE) != DbStatus.Success)
        {
            number = db.GetLastRecordNumber() + 1;
        }

        return _results.DeliverKey(number, ref key);
    }

    private uint CountKeys()
    {
        using Cursor cursor = new(this, _results);
        Item nothing = new() { Flags = ItemFlags.Partial | ItemFlags.UserMemory };
        uint count = 0;
        while (cursor.Get(ref nothing, ref nothing, Operation.NextNoDup) == Outcome.Success)
        {
            count++;
        }

        return count;
    }

    private void SaveSource()
    {
        if (_isSourceStale)
        {
            source?.SaveFrom(db);
            _isSourceStale = false;
        }
    }

    private void ReportLoss()
    {
        if (_loss is { } loss)
        {
            _loss = null;
            throw loss;
        }
    }
}
