namespace BerkeleyAccess.Formats;

/// <summary>Takes the records that a <see cref="Salvager"/> finds, and keeps count of those that it does not.</summary>
internal abstract class Rescue(AccessContext context)
{
    private readonly SparseBitSet _damaged = new();
    private readonly SparseBitSet _usedChains = new();
    private long _lost;
    private bool _isLostExact = true;
    private long _pagesDone;

    /// <summary>What the caller knows of the damaged file: its comparer or hash function.</summary>
    public abstract DbInfo? SourceInfo { get; }

    /// <summary>The records found so far, whether rescued or lost.</summary>
    public long RecordsSeen => Recovered + _lost;

    public SalvageReport Report =>
        new() { Recovered = Recovered, Lost = _lost, IsLostExact = _isLostExact, DamagedPages = _damaged.Count };

    protected abstract long Recovered { get; }

    /// <summary>Creates the output. Comes before any record.</summary>
    /// <param name="output">Its settings.</param>
    /// <param name="mayHaveDuplicates">Whether the flag for duplicates is lost, so that the records must decide.</param>
    /// <param name="keysAreNumbers">Whether the keys will be record numbers.</param>
    public abstract void Begin(DbInfo output, bool mayHaveDuplicates = false, bool keysAreNumbers = false);

    /// <summary>Whether a key has been rescued already.</summary>
    public abstract bool Has(ReadOnlySpan<byte> key);

    public void Keep(uint page, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        if (!TryAdd(key, value))
        {
            NoteLostRecord(page);
        }
    }

    /// <summary>Keeps a value that lies in a chain, if all of it can be read and no other record has had it.</summary>
    public void Keep(uint page, ReadOnlySpan<byte> key, uint firstOfChain, ValueSource value)
    {
        if (_usedChains.Contains(firstOfChain))
        {
            NoteLostRecord(page);
            return;
        }

        value(_ => Advance(0));
        _usedChains.Add(firstOfChain);
        if (!TryAdd(key, value))
        {
            NoteLostRecord(page);
        }
    }

    /// <summary>Runs a step, and notes any damage that ends it. Returns whether there was none.</summary>
    public bool TryStep(Action step)
    {
        context.Cache.BeginCall();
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
    public bool TryRecord(Action record)
    {
        bool isRescued = TryStep(record);
        _lost += isRescued ? 0 : 1;
        return isRescued;
    }

    public void NoteLostRecord(long page)
    {
        NoteDamage(page);
        _lost++;
    }

    /// <summary>Some records may be gone without a trace.</summary>
    public void NoteUncountedLoss() => _isLostExact = false;

    /// <summary>Settles the count by a header that knows how many records there were, unless more than that were met.</summary>
    public void SetExpectedCount(long records)
    {
        if (records >= RecordsSeen && records <= context.FileLength)
        {
            (_lost, _isLostExact) = (records - Recovered, true);
        }
    }

    public void NoteDamage(long page) => _damaged.Add(page);

    /// <summary>Called for each page that is looked at: lets go of old frames, reports progress, and may stop the work.</summary>
    public void Advance(int pages = 1)
    {
        if (pages > 0)
        {
            context.Cache.BeginCall();
        }

        ReportProgress(_pagesDone += pages, 2L * context.Cache.PageCount);
    }

    /// <summary>Stores a record. Returns false if the output has its key already, and allows no duplicates.</summary>
    protected abstract bool TryAdd(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value);

    protected abstract bool TryAdd(ReadOnlySpan<byte> key, ValueSource value);

    protected abstract void ReportProgress(long done, long total);
}
