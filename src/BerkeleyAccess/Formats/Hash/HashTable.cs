namespace BerkeleyAccess.Formats.Hash;

/// <summary>How a change to a table ended. Only <see cref="Done"/> has changed anything.</summary>
internal enum Outcome
{
    Done,

    /// <summary>The key is there and must not be overwritten.</summary>
    KeyExists,

    /// <summary>The value is not in overflow pages of its own, so it cannot be extended in place.</summary>
    NotExtensible,

    /// <summary>The table should be converted to the large format first.</summary>
    NeedsConversion,
}

/// <summary>A hash table in one format. It is replaced when the file is reloaded, cleared or converted.</summary>
internal abstract class HashTable
{
    public abstract long Count { get; }

    /// <summary>The order for a scan that starts now.</summary>
    public abstract ScanOrder ScanOrder { get; }

    /// <summary>The ranks, in <see cref="ScanOrder"/>, that a new scan can skip.</summary>
    public EmptyFront Front { get; protected set; } = new();

    public abstract bool TryGet(scoped HashedKey key, out ReadOnlySpan<byte> value);

    /// <summary>The length of a key's value, or -1 if the key is absent.</summary>
    public abstract int GetValueLength(HashedKey key);

    /// <summary>Copies part of a value. Returns how many bytes there were, or -1 if the key is absent.</summary>
    public abstract int ReadValue(HashedKey key, int offset, Span<byte> destination);

    public abstract Outcome Put(HashedKey key, ReadOnlySpan<byte> value, bool overwrite);

    /// <summary>Appends to an existing key's value, in time that does not depend on the value's length.</summary>
    public abstract Outcome Extend(HashedKey key, ReadOnlySpan<byte> tail);

    public abstract bool Delete(HashedKey key);

    /// <summary>Whether a scan that started on an earlier state of the file can continue in its order.</summary>
    public abstract bool CanScanIn(ScanOrder order);

    /// <summary>A rank from which a scan that starts now reads the key's bucket.</summary>
    public abstract ulong RankToFind(HashedKey key);

    /// <summary>
    /// Takes over the front of the table that the file held before other handles changed some pages, if their puts can be traced.
    /// </summary>
    public abstract void InheritFront(HashTable earlier, ReadOnlySpan<uint> changedPages);

    /// <summary>
    /// Adds to a batch the keys of the bucket that contains a rank. Returns the next, higher rank to scan, or
    /// <see cref="ScanOrder.End"/>.
    /// </summary>
    public abstract ulong ReadKeys(ScanOrder order, ulong rank, KeyBatch batch);

    /// <summary>Empties the file, and returns the new table there, which has this one's settings.</summary>
    public abstract HashTable Clear();

    /// <summary>Puts the header in its page, if it has changed.</summary>
    public abstract void Flush();

    public abstract void Verify(Action<DbFault> report);

    public abstract DbStatistics Measure();

    public abstract HashInfo Describe(HashInfo opened);

    protected static void RequireSameFunction(AccessContext context, KeyHashing hashing, uint check)
    {
        if (check != hashing.Check)
        {
            throw context.WrongFormat(check == KeyHashing.DefaultCheck
                ? "the table was made with the built-in hash function; open it without another"
                : "the table was made with another hash function; open it with that one in HashInfo.Hash");
        }
    }
}
