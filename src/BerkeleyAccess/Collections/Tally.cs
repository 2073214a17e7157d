namespace BerkeleyAccess.Collections;

/// <summary>One count of a <see cref="Census"/>, with the means to list the items that it counted.</summary>
internal abstract class Tally(PinnedReaders.Loan? pinned)
{
    private volatile bool _isClaimed, _isDropped;

    public int Thread { get; } = Environment.CurrentManagedThreadId;

    /// <summary>The commit that was counted, or null if the items are not those of a commit.</summary>
    public PinnedReaders.Loan? Pinned => pinned;

    /// <summary>Whether its thread has come for the items.</summary>
    public bool IsClaimed
    {
        get => _isClaimed;
        set => _isClaimed = value;
    }

    public bool IsDropped
    {
        get => _isDropped;
        set => _isDropped = value;
    }

    /// <summary>The timer's ticks that it has seen.</summary>
    public int Age { get; set; }

    /// <summary>Whether a change would put the items out of reach.</summary>
    public abstract bool NeedsCopy { get; }

    /// <summary>Called with the collection's own handle, before a change.</summary>
    public abstract void Copy(Db db);
}

internal sealed class Tally<T>(Listing<T> listing, int count, PinnedReaders.Loan? pinned) : Tally(pinned)
{
    private bool _isCopied = count == 0;

    public Listing<T> Listing => listing;

    public int Count => count;

    public List<T>? Items { get; private set; } = count == 0 ? [] : null;

    public override bool NeedsCopy => Pinned is null && !_isCopied;

    public override void Copy(Db db)
    {
        _isCopied = true;
        try
        {
            using DbLock pin = db.PinCommit();
            Items = listing.Read(db);
        }
        catch (Exception)
        {
            // An item that cannot be read is no reason to fail another thread's change. The counting thread finds no items.
        }
    }
}
