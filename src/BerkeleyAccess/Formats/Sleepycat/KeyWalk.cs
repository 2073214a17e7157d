namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// A cursor's place among the keys. It is kept as a key, so that no change has to update it, and as a slot while nothing changes.
/// A move gives entries to try, and takes effect only with <see cref="Settle"/>.
/// </summary>
internal abstract class KeyWalk
{
    /// <summary>The key where the walk last settled.</summary>
    public abstract ReadOnlySpan<byte> Key { get; }

    /// <summary>Finds that key's entry, if it is still there.</summary>
    public abstract bool FindOwn(out SlotPosition entry);

    /// <summary>Begins a move at the first entry in a direction.</summary>
    public abstract bool Start(Direction direction, out SlotPosition entry);

    /// <summary>Begins a move at the entry beside the walk's key.</summary>
    public abstract bool Resume(Direction direction, out SlotPosition entry);

    /// <summary>Begins a move at a key. Unless <c>isExact</c>, an ordered database falls back to the next key.</summary>
    public abstract bool Seek(scoped ReadOnlySpan<byte> key, bool isExact, out SlotPosition entry);

    /// <summary>Goes on with a move.</summary>
    public abstract bool Step(Direction direction, ref SlotPosition entry);

    /// <summary>Ends a move at the entry that it gave last. It reads no page.</summary>
    public abstract void Settle(SlotPosition entry, ReadOnlySpan<byte> key);

    /// <summary>A whole move forward, if nothing has changed and the next pair is near and inline. Not for duplicates.</summary>
    public abstract bool TryAdvance(out DbPair pair);

    /// <summary>Takes another walk's place. Its slots are only of use if it belongs to the same handle.</summary>
    public abstract void CopyFrom(KeyWalk other);
}
