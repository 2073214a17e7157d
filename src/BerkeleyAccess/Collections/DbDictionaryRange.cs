using System.Collections;

namespace BerkeleyAccess;

/// <summary>Some of a dictionary's pairs. Each enumeration reads them again, and the dictionary may change meanwhile.</summary>
/// <typeparam name="TKey">The type of the keys.</typeparam>
/// <typeparam name="TValue">The type of the values.</typeparam>
public sealed class DbDictionaryRange<TKey, TValue> : IEnumerable<KeyValuePair<TKey, TValue>>
    where TKey : notnull
{
    private readonly DbDictionary<TKey, TValue> _dictionary;
    private readonly Func<Db, DbRange> _range;
    private readonly Func<KeyValuePair<TKey, TValue>, bool>? _filter;

    internal DbDictionaryRange(
        DbDictionary<TKey, TValue> dictionary, Func<Db, DbRange> range, Func<KeyValuePair<TKey, TValue>, bool>? filter = null)
    {
        _dictionary = dictionary;
        _range = range;
        _filter = filter;
    }

    /// <summary>The same pairs of a btree in the opposite order, still streamed.</summary>
    public DbDictionaryRange<TKey, TValue> Reverse()
    {
        _dictionary.RequireOrder();
        return new(_dictionary, db => _range(db).Reverse(), _filter);
    }

    /// <inheritdoc/>
    public IEnumerator<KeyValuePair<TKey, TValue>> GetEnumerator()
    {
        IEnumerable<KeyValuePair<TKey, TValue>> pairs = _dictionary.Stream(_range);
        return (_filter is null ? pairs : pairs.Where(_filter)).GetEnumerator();
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal DbDictionaryRange<TKey, TValue> Filtered(Func<KeyValuePair<TKey, TValue>, bool> filter) =>
        new(_dictionary, _range, filter);
}
