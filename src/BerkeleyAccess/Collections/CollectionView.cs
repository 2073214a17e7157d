using System.Collections;

namespace BerkeleyAccess.Collections;

/// <summary>A read-only view of a dictionary's keys or values.</summary>
internal sealed class CollectionView<T>(IEnumerable<T> items, Census census, Listing<T> listing, Func<T, bool>? contains = null)
    : ICollection<T>
{
    public int Count => census.Count(listing);

    public bool IsReadOnly => true;

    public bool Contains(T item) => contains?.Invoke(item) ?? items.Any(other => BoundCodec<T>.AreEqual(other, item));

    public void CopyTo(T[] array, int arrayIndex) => census.CopyTo(listing, array, arrayIndex);

    public IEnumerator<T> GetEnumerator() => items.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public void Add(T item) => throw ReadOnly();

    public bool Remove(T item) => throw ReadOnly();

    public void Clear() => throw ReadOnly();

    private static NotSupportedException ReadOnly() => new("Keys and Values are views. Change the dictionary itself.");
}
