using BerkeleyAccess;

namespace Compare;

/// <summary>Ours, with one dictionary for all threads.</summary>
internal sealed class SharedDictionary(DbDictionary<ulong, ulong> pairs, bool isOwner) : ISharedStore
{
    public static SharedDictionary Open(string path, StoreSettings settings) => new(
        DbDictionary.Open<ulong, ulong>(path, info: SharedDb.InfoFor(settings), options: SharedDb.OptionsFor(settings)),
        isOwner: true);

    public ISharedStore Connect() => new SharedDictionary(pairs, isOwner: false);

    public void Get(ReadOnlySpan<ulong> keys)
    {
        foreach (ulong key in keys)
        {
            ISharedStore.Check(key, pairs[key]);
        }
    }

    public void Commit(ulong key, uint edition) => pairs[key] = ISharedStore.ValueOf(key, edition);

    public void Change(ReadOnlySpan<ulong> keys, Func<bool> atEnd)
    {
        using DbCollectionTransaction transaction = pairs.BeginTransaction();
        foreach (ulong key in keys)
        {
            Commit(key, edition: 0);
        }

        if (atEnd())
        {
            transaction.Commit();
        }
    }

    public void Dump(Action midway) => throw new NotSupportedException();

    public void Dispose()
    {
        if (isOwner)
        {
            pairs.Dispose();
        }
    }
}
