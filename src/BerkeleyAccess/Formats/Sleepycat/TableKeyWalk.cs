using BerkeleyAccess.Formats.Hash;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// Walks the keys of a hash table. It copies a bucket's keys as it enters, because changes reorder them. After a change it looks
/// each one up, so every key that is there throughout comes exactly once.
/// </summary>
internal sealed class TableKeyWalk(SleepycatHash table) : KeyWalk
{
    private readonly SleepycatHash _table = table;
    private readonly ResultBuffer _longKey = new();
    private Visit _own = new(table.Context), _spare = new(table.Context);
    private int _index;

    // Where the present move has got to.
    private (Visit Visit, int Index) _tried;

    public override ReadOnlySpan<byte> Key => _index < _own.Keys.Count ? _own.Keys.Key(_index) : [];

    public override bool FindOwn(out SlotPosition entry)
    {
        _tried = (_own, _index);
        return FindTried(out entry);
    }

    public override bool Start(Direction direction, out SlotPosition entry)
    {
        uint last = _table.Buckets.LastBucket;
        uint first = direction == Direction.Forward ? _table.Empty.Skip(_table.Reader, _table.Buckets) : last;
        Enter(BucketRange.Of(first, last), direction);
        entry = default;
        return Step(direction, ref entry);
    }

    public override bool Resume(Direction direction, out SlotPosition entry)
    {
        (_tried, entry) = ((_own, _index), default);
        return Step(direction, ref entry);
    }

    public override bool Seek(scoped ReadOnlySpan<byte> key, bool isExact, out SlotPosition entry)
    {
        uint bucket = _table.Search.BucketOf(key);
        if (!_table.Search.Find(_table.Search.FirstPageOf(bucket), key, out entry))
        {
            return false;
        }

        Enter(BucketRange.Of(bucket, _table.Buckets.LastBucket), Direction.Forward);
        _tried.Index = _spare.Entries.IndexOf((entry.Page, entry.Slot));
        return true;
    }

    public override bool Step(Direction direction, ref SlotPosition entry)
    {
        while (true)
        {
            _tried.Index += (int)direction;
            if ((uint)_tried.Index < (uint)_tried.Visit.Keys.Count)
            {
                if (FindTried(out entry))
                {
                    return true;
                }
            }
            else if (_tried.Visit.Range.Beside(direction, _table.Buckets.LastBucket) is { } next)
            {
                Enter(next, direction);
            }
            else
            {
                return false;
            }

            _table.Context.Cache.BeginCall();
        }
    }

    public override void Settle(SlotPosition entry, ReadOnlySpan<byte> key)
    {
        (_own, _spare) = _tried.Visit == _own ? (_own, _spare) : (_spare, _own);
        _index = _tried.Index;
    }

    public override bool TryAdvance(out DbPair pair)
    {
        if (_own.Keys.Version == _table.Stamp && _index + 1 < _own.Entries.Count)
        {
            (uint number, int slot) = _own.Entries[_index + 1];
            ItemPage page = _table.Reader.Get(number);
            if (page.TryGetInBucket(slot, out var key) && page.TryGetInBucket(slot + 1, out var value))
            {
                _index++;
                pair = new DbPair(key, value);
                return true;
            }
        }

        pair = default;
        return false;
    }

    public override void CopyFrom(KeyWalk other)
    {
        TableKeyWalk walk = (TableKeyWalk)other;
        _own.Start(walk._own.Range, walk._table == _table ? walk._own.Keys.Version : -1);
        for (int index = 0; index < walk._own.Keys.Count; index++)
        {
            _own.Add(walk._own.Keys.Key(index), walk._own.Entries[index]);
        }

        _index = walk._index;
    }

    private bool FindTried(out SlotPosition entry)
    {
        (uint page, int slot) = _tried.Visit.Entries[_tried.Index];
        entry = new SlotPosition(page, slot);
        return _tried.Visit.Keys.Version == _table.Stamp || _table.FindEntry(_tried.Visit.Keys.Key(_tried.Index), out entry);
    }

    private void Enter(BucketRange range, Direction direction)
    {
        (PageReader reader, BucketMap buckets) = (_table.Reader, _table.Buckets);
        uint bucket = buckets.BucketOf(range.Bits);

        // After a rollback or a compaction, the bucket may hold other ranges too.
        bool hasOthers = BucketRange.DepthOf(bucket, buckets.LastBucket) < range.Depth;
        Tree chain = reader.ChainOf(buckets, bucket);
        SlotPosition position = reader.StartPosition(chain, Direction.Forward);
        _spare.Start(range, _table.Stamp);
        for (long room = (long)reader.PageCount * reader.Layout.PageSize; reader.Step(chain, ref position, Direction.Forward);)
        {
            ItemPage page = reader.Get(position.Page);
            new RawSlots(page, reader.Layout).PrefetchKeys(page.Count);
            for (int slot = 0; slot < page.Count; slot += 2)
            {
                ReadOnlySpan<byte> key = page.TryGetInBucket(slot, out var inline) ? inline
                    : reader.Load(reader.ItemAt(page, slot), position.Page, _longKey);
                if ((room -= key.Length) < 0)
                {
                    throw reader.Damaged(position.Page, "the keys of its bucket are longer than the file");
                }

                if (!hasOthers || (_table.Search.Hash(key) & range.Mask) == range.Bits)
                {
                    _spare.Add(key, (position.Page, slot));
                }
            }

            position.Slot = page.Count;
        }

        _tried = (_spare, direction == Direction.Forward ? -1 : _spare.Keys.Count);
    }

    /// <summary>The keys of a range as they were at some stamp, and where their entries were.</summary>
    private sealed class Visit(AccessContext context)
    {
        public BucketRange Range { get; private set; }

        public KeyBatch Keys { get; } = new(context);

        public List<(uint Page, int Slot)> Entries { get; } = [];

        public void Start(BucketRange range, long stamp)
        {
            Range = range;
            Keys.Start(stamp);
            Entries.Clear();
        }

        public void Add(ReadOnlySpan<byte> key, (uint Page, int Slot) entry)
        {
            key.CopyTo(Keys.Add(key.Length, default));
            Entries.Add(entry);
        }
    }
}
