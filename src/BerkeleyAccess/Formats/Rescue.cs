namespace BerkeleyAccess.Formats;

/// <summary>Receives the records that a <see cref="Salvager"/> recovers, and counts those that are lost.</summary>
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

    /// <summary>Creates the output. Must be called before any record is kept.</summary>
    /// <param name="output">The output's settings.</param>
    /// <param name="mayHaveDuplicates">The duplicates flag is lost, so allow duplicates if any are found.</param>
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

    /// <summary>Keeps an overflow value, if its whole chain is readable and no other record has used that chain.</summary>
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

    /// <summary>Runs a step. If it throws on damage, notes the page and returns false.</summary>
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

    /// <summary>As <see cref="TryStep"/>, for the recovery of one record: a failure counts it as lost.</summary>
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

    /// <summary>Notes that an unknown number of records may be lost.</summary>
    public void NoteUncountedLoss() => _isLostExact = false;

    /// <summary>Derives the exact loss from the header's record count, unless that count is implausible.</summary>
    public void SetExpectedCount(long records)
    {
        if (records >= RecordsSeen && records <= context.FileLength)
        {
            (_lost, _isLostExact) = (records - Recovered, true);
        }
    }

    public void NoteDamage(long page) => _damaged.Add(page);

    /// <summary>Call for each page visited. Releases old frames, reports progress, and throws if cancelled.</summary>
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
