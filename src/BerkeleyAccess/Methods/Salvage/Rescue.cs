using BerkeleyAccess.Maintenance;

namespace BerkeleyAccess.Methods.Salvage;

/// <summary>Takes the records that a <see cref="Salvager"/> finds, and keeps count of those that it does not.</summary>
internal sealed class Rescue : IDisposable
{
    private readonly AccessContext _context;
    private readonly PendingFile _output;
    private readonly Job _job;
    private readonly bool _hasSeenDuplicates;
    private readonly SparseBitSet _damaged = new();
    private readonly SparseBitSet _usedChains = new();
    private Db? _target;
    private RecordWriter? _writer;
    private bool _mayHaveDuplicates;
    private long _repeats;
    private long _lost;
    private bool _isLostExact = true;
    private long _pagesDone;

    private Rescue(AccessContext context, PendingFile output, Job job, bool hasSeenDuplicates) =>
        (_context, _output, _job, _hasSeenDuplicates) = (context, output, job, hasSeenDuplicates);

    public DbInfo? SourceInfo => _job.Options.SourceInfo;

    /// <summary>The records met so far, whether rescued or lost.</summary>
    public long RecordsSeen => _writer!.Count + _lost;

    public static SalvageReport Run(AccessContext context, PendingFile output, Job job)
    {
        Salvager salvager = Salvager.For(context);
        try
        {
            return Attempt(hasSeenDuplicates: false);
        }
        catch (DuplicatesFoundException)
        {
            return Attempt(hasSeenDuplicates: true);
        }

        SalvageReport Attempt(bool hasSeenDuplicates)
        {
            using Rescue rescue = new(context, output, job, hasSeenDuplicates);
            salvager.Run(context, rescue);

            // Damage can make a few keys equal. If many are, it is the header's flag that is wrong.
            if (rescue._target!.Type == DatabaseType.BTree && rescue._repeats > 1 + (rescue.RecordsSeen / 10))
            {
                throw new DuplicatesFoundException();
            }

            rescue._target.Sync();
            return new SalvageReport
            {
                Recovered = rescue._writer!.Count,
                Lost = rescue._lost,
                IsLostExact = rescue._isLostExact,
                DamagedPages = rescue._damaged.Count,
            };
        }
    }

    public void Begin(DbInfo target, bool keysAreNumbers = false)
    {
        _target = _output.Create(target, _job);
        _writer = new RecordWriter(_target, keysAreNumbers);
    }

    /// <param name="settings">The source's page size and byte order.</param>
    /// <param name="duplicates">Null if the header is gone. The new tree then allows them only if there are some.</param>
    /// <param name="keysAreNumbers">Whether the source is a recno.</param>
    public void BeginBTree(BTreeInfo settings, bool? duplicates, bool keysAreNumbers = false)
    {
        _mayHaveDuplicates = duplicates is null;
        BTreeInfo? given = SourceInfo as BTreeInfo;
        settings = settings with { Compare = given?.Compare, Prefix = given?.Prefix };
        Begin(settings with { Duplicates = duplicates == true || _hasSeenDuplicates }, keysAreNumbers);
    }

    public bool Has(ReadOnlySpan<byte> key) => _target!.TryGetLength(key, out _);

    public void Keep(uint page, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) => Count(page, _writer!.TryAdd(key, value));

    /// <summary>Keeps a value that lies in a chain, if all of it can be read and no other record has had it.</summary>
    public void Keep(uint page, ReadOnlySpan<byte> key, uint firstOfChain, ValueSource value)
    {
        if (_usedChains.Contains(firstOfChain))
        {
            Lose(page);
            return;
        }

        value(_ => Advance(0));
        _usedChains.Add(firstOfChain);
        Count(page, _writer!.TryAdd(key, value));
    }

    /// <summary>Runs a step, and notes any damage that ends it. Returns whether there was none.</summary>
    public bool Attempt(Action step)
    {
        _context.Cache.BeginCall();
        try
        {
            step();
            return true;
        }
        catch (DatabaseException damage) when (damage.Error == DbError.Damaged)
        {
            NoteDamage(damage.Page!.Value);
            return false;
        }
    }

    /// <summary>The same for the rescue of one record, which damage makes a lost one.</summary>
    public bool Try(Action record)
    {
        bool isRescued = Attempt(record);
        _lost += isRescued ? 0 : 1;
        return isRescued;
    }

    public void Lose(long page)
    {
        NoteDamage(page);
        _lost++;
    }

    /// <summary>Some records may be gone without a trace.</summary>
    public void NoteUncountedLoss() => _isLostExact = false;

    /// <summary>Settles the count by a header that knows how many records there were, unless more than that were met.</summary>
    public void Expect(long records)
    {
        if (records >= RecordsSeen && records <= _context.FileLength)
        {
            (_lost, _isLostExact) = (records - _writer!.Count, true);
        }
    }

    public void NoteDamage(long page) => _damaged.Add(page);

    /// <summary>Called for each page that is looked at: lets go of old frames, reports progress, and may stop the work.</summary>
    public void Advance(int pages = 1)
    {
        if (pages > 0)
        {
            _context.Cache.BeginCall();
        }

        _job.Advance(_pagesDone += pages, 2L * _context.Cache.PageCount);
    }

    public void Dispose() => _target?.Dispose();

    private void Count(uint page, bool isStored)
    {
        if (!isStored && _mayHaveDuplicates)
        {
            throw new DuplicatesFoundException();
        }

        if (!isStored)
        {
            _repeats++;
            Lose(page);
        }
    }

    private sealed class DuplicatesFoundException : Exception;
}
