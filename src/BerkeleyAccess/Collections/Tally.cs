namespace BerkeleyAccess.Collections;

internal enum TallyState
{
    /// <summary>The count was its thread's last call, so a copy may follow.</summary>
    Open,

    /// <summary>Its thread has come for the items.</summary>
    Claimed,

    /// <summary>No copy follows. A loop that counts again may reopen it.</summary>
    Passed,
}

/// <summary>One count of a <see cref="Census"/>, with the means to list the items that it counted.</summary>
internal abstract class Tally(PinnedReaders.Loan? pinned)
{
    private volatile TallyState _state;

    public int Thread { get; } = Environment.CurrentManagedThreadId;

    /// <summary>The commit that was counted, or null if the items are not those of a commit.</summary>
    public PinnedReaders.Loan? Pinned => pinned;

    public TallyState State
    {
        get => _state;
        set => _state = value;
    }

    /// <summary>What the flow that counted carries from then on.</summary>
    public object? Mark { get; set; }

    /// <summary>The timer's ticks that it has seen.</summary>
    public int Age { get; set; }

    /// <summary>Whether no change can put the items out of its reach.</summary>
    public abstract bool HoldsItems { get; }

    /// <summary>Called with the collection's own handle, before a change.</summary>
    public abstract void Copy(Db db);
}

internal sealed class Tally<T>(Listing<T> listing, int count, PinnedReaders.Loan? pinned) : Tally(pinned)
{
    private bool _isCopied = count == 0;

    public Listing<T> Listing => listing;

    public int Count => count;

    public List<T>? Items { get; private set; } = count == 0 ? [] : null;

    public override bool HoldsItems => Pinned is not null || _isCopied;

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
