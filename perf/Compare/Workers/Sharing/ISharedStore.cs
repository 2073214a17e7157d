namespace Compare;

/// <summary>One thread's way into a table of 8-byte keys and values. A value's low half is that of its key.</summary>
internal interface ISharedStore : IDisposable
{
    /// <summary>Another way into the same table, for another thread or a second handle.</summary>
    ISharedStore Connect();

    /// <summary>Finds keys and checks their values. A store that needs a transaction to read takes one for them all.</summary>
    void Get(ReadOnlySpan<ulong> keys);

    /// <summary>Stores one key's new value, and commits.</summary>
    void Commit(ulong key, uint edition);

    /// <summary>Stores keys in a transaction, which commits if <paramref name="atEnd"/> then returns true.</summary>
    void Change(ReadOnlySpan<ulong> keys, Func<bool> atEnd);

    /// <summary>Begins to read the whole table at one commit, and calls back before it has finished.</summary>
    void Dump(Action midway);

    static ulong ValueOf(ulong key, uint edition = 0) => ((ulong)edition << 32) | (uint)key;

    static void Check(ulong key, ulong value) => Require((uint)key == (uint)value, "a value");
}

/// <param name="IsDurable">Whether a commit survives a power cut.</param>
/// <param name="HasSmallCache">Whether a large transaction is to spill.</param>
internal readonly record struct StoreSettings(bool IsDurable = false, bool HasSmallCache = false);
