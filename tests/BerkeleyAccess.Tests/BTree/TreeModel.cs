namespace BerkeleyAccess.Tests.BTree;

/// <summary>What a btree should do, said with one list. A deleted pair stays in it while a cursor may be there.</summary>
internal sealed class TreeModel(Comparison<byte[]> compare, bool allowsDuplicates)
{
    private List<Item> _items = [];

    public List<(byte[] Key, byte[] Value)> Pairs => [.. _items.Where(IsLive).Select(item => (item.Key, item.Value))];

    public void Reset(List<(byte[] Key, byte[] Value)> pairs) =>
        _items = [.. pairs.Select(pair => new Item { Key = pair.Key, Value = pair.Value })];

    public void ForgetDeletedExcept(Item[] places) => _items.RemoveAll(item => item.IsDeleted && !places.Contains(item));

    public Item Find(byte[] key) => Seek(key) is { } item && compare(item.Key, key) == 0 ? item : null;

    public Item Seek(byte[] key) => LiveFrom(LowerBound(key), +1);

    public Item Put(byte[] key, byte[] value)
    {
        if (allowsDuplicates || Find(key) is not { } item)
        {
            _items.Insert(LowerBound(key), item = new Item());
        }

        (item.Key, item.Value) = (key, value);
        return item;
    }

    public bool Delete(byte[] key)
    {
        bool isThere = Find(key) is not null;
        while (Find(key) is { } item)
        {
            item.IsDeleted = true;
        }

        return isThere;
    }

    /// <summary>A deleted pair's gap stays just before the pair that followed it.</summary>
    public Item InsertBeside(Item place, byte[] value, bool after)
    {
        int index = _items.IndexOf(place) + (after ? 1 : 0);
        while (!after && index > 0 && _items[index - 1].IsDeleted && compare(_items[index - 1].Key, place.Key) == 0)
        {
            index--;
        }

        _items.Insert(index, new Item { Key = place.Key, Value = value });
        return _items[index];
    }

    /// <summary>The pair next to a position, or the first or last if the position is null.</summary>
    public Item Step(Item place, int direction)
    {
        if (place is null)
        {
            return LiveFrom(direction > 0 ? 0 : _items.Count - 1, direction);
        }

        int start = allowsDuplicates ? _items.IndexOf(place) + direction : LowerBound(place.Key) + Math.Min(direction, 0);
        Item next = LiveFrom(start, direction);
        return !allowsDuplicates && next is not null && compare(next.Key, place.Key) == 0
            ? LiveFrom(_items.IndexOf(next) + direction, direction)
            : next;
    }

    private static bool IsLive(Item item) => !item.IsDeleted;

    private Item LiveFrom(int index, int direction)
    {
        while (index >= 0 && index < _items.Count && _items[index].IsDeleted)
        {
            index += direction;
        }

        return index >= 0 && index < _items.Count ? _items[index] : null;
    }

    private int LowerBound(byte[] key) =>
        ~_items.BinarySearch(null, Comparer<Item>.Create((item, _) => compare(item.Key, key) < 0 ? -1 : 1));

    internal sealed class Item
    {
        public byte[] Key { get; set; }

        public byte[] Value { get; set; }

        public bool IsDeleted { get; set; }
    }
}
