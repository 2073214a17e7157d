using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>The btree access method. <see cref="TreeFinder"/> searches, and <see cref="LeafEditor"/> makes changes.</summary>
[SkipLocalsInit]
internal sealed class BTreeMethod : AccessMethod
{
    private readonly BTreeInfo _info;
    private readonly PathFinder _paths;
    private readonly LeafEditor _editor;
    private readonly ResultBuffer _bigKey = new();
    private readonly ResultBuffer _joined = new();
    private int _inlineLimit;
    private uint _committedPages;

    public BTreeMethod(AccessContext context, BTreeInfo info)
        : base(context)
    {
        _info = info;
        TreeSettings settings = new(IsRecno: false, info.PageSize, info.ByteOrder, info.Duplicates, InPageIndex.SizeFor);
        File = new TreeFile(context, settings);
        Order = new KeyOrder(File, info.Compare, info.Prefix);
        Finder = new TreeFinder(context, File, Order);
        Neighbourhoods = new NeighbourhoodReader(context, File, Order, Finder);
        CursorLocator = new CursorLocator(context, File, Order, Finder, Cursors, Neighbourhoods);
        _paths = new PathFinder(context, File.Pages, Order, Finder);
        _editor = new LeafEditor(context, File, Order, Finder, new BranchEditor(File, Finder), Cursors);
        _committedPages = context.Cache.PageCount;
        SetInlineLimit();
        if (File.IsBlank && !context.IsReadOnly)
        {
            File.Clear();
        }
    }

    public TreeFile File { get; }

    public KeyOrder Order { get; }

    public TreeFinder Finder { get; }

    public NeighbourhoodReader Neighbourhoods { get; }

    public CursorLocator CursorLocator { get; }

    public CursorSet Cursors { get; } = new();

    protected internal override bool IsOrdered => true;

    protected internal override bool AllowsDuplicates => File.AllowsDuplicates;

    internal override DatabaseType Type => DatabaseType.BTree;

    internal override DbFormat Format => DbFormat.BTree185;

    internal override bool IsInByteOrder => Order.IsBytewise;

    /// <summary>An entry's value. An overflow value is read into the handle's result buffer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> ValueOf(KeyLeafEntry entry) =>
        entry.HasBigValue ? File.Chains.Read(entry.ValueChain, Context.ValueBuffer) : entry.Value;

    /// <summary>An entry's key. An overflow key is read into a scratch buffer, which the next use overwrites.</summary>
    public ReadOnlySpan<byte> KeyOf(LeafPosition position) => Order.KeyOf(position.Entry, _bigKey);

    /// <summary>Stores a pair and returns its position, or a null one if the key exists and must not be overwritten.</summary>
    public LeafPosition Store(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite, bool goesLast = false)
    {
        PendingEntry pair = new(key, value, _inlineLimit);
        LeafPosition position = _editor.TryAppend(pair);
        if (!position.IsNull)
        {
            return position;
        }

        if (File.IsBlank)
        {
            File.Clear();
        }

        position = Finder.Descend(key, isAfterEquals: goesLast);
        bool exists = position.IsMatch;
        if (File.AllowsDuplicates && !goesLast && position.Index == position.Page.Count)
        {
            // A new key equal to a separator must go to its right. On the left db 1.85 would find it, but split the wrong leaf.
            exists = Finder.LookInNextLeaf(position, key).IsMatch;
            position = exists ? position : Finder.Descend(key, isAfterEquals: true);
        }

        return exists && !overwrite ? default : _editor.Store(position, pair, isReplacing: exists && !File.AllowsDuplicates);
    }

    /// <summary>Stores a pair at a position that the finder's path may not lead to. Returns the pair's position.</summary>
    public LeafPosition StoreAt(LeafPosition position, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool isReplacing)
    {
        PendingEntry pair = new(key, value, _inlineLimit);
        if (!LeafEditor.Fits(position, pair, isReplacing))
        {
            _paths.LeadTo(position.Leaf.Number, key);
        }

        LeafPosition stored = _editor.Store(position, pair, isReplacing);
        if (isReplacing)
        {
            Cursors.OnValueChanged(stored.Leaf.Number, stored.Index);
        }

        return stored;
    }

    /// <summary>Removes the pair at a position that the finder's path may not lead to.</summary>
    public void RemoveOne(LeafPosition position, ReadOnlySpan<byte> key)
    {
        if (_editor.NeedsPathToRemove(position))
        {
            _paths.LeadTo(position.Leaf.Number, key);
        }

        _editor.Remove(position, 1);
    }

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        LeafPosition position = Finder.Find(key);
        value = position.IsMatch ? ValueOf(position.Entry) : default;
        return position.IsMatch;
    }

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        !Store(key, value, overwrite).IsNull;

    protected internal override bool Delete(ReadOnlySpan<byte> key)
    {
        LeafPosition position = Finder.Find(key);
        if (!position.IsMatch)
        {
            return false;
        }

        if (File.AllowsDuplicates)
        {
            RemoveAll(position, key);
        }
        else
        {
            _editor.Remove(position, 1);
        }

        return true;
    }

    protected internal override AccessCursor OpenCursor() => new BTreeCursor(this);

    protected internal override void Reload()
    {
        // Only a compaction or a truncation makes the file shorter.
        Cursors.OnReloaded(isRewritten: Context.Cache.PageCount < _committedPages);
        _editor.Invalidate();
        File.Reload();
        _committedPages = Context.Cache.PageCount;
        SetInlineLimit();
        CursorLocator.SettleAmongDuplicates();
    }

    protected internal override void Verify(Action<DbFault> report) =>
        (_info.IsOrderUnknown ? new TreeVerifier(Context, File, report) : new BTreeVerifier(Context, File, Order, report))
            .Verify();

    protected internal override void Flush()
    {
        CursorLocator.RefreshNeighbourhoods();
        File.Flush();
    }

    protected internal override int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => Order.Compare(left, right);

    protected internal override long Count() => _editor.PairCount ??= Finder.CountPairs();

    protected internal override void Clear()
    {
        File.Clear();
        _editor.Invalidate();
        Cursors.OnCleared();
    }

    internal override void AfterCommit()
    {
        Cursors.OnCommitted(Context.Store.Version);
        _committedPages = Context.Cache.PageCount;
    }

    internal override DbInfo Describe(DbInfo opened) =>
        _info with { Duplicates = File.AllowsDuplicates, PageSize = File.PageSize, ByteOrder = File.ByteOrder };

    internal override DbStatistics Measure() => File.Measure();

    internal override bool PutLast(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) =>
        !Store(key, value, overwrite: true, goesLast: true).IsNull;

    internal override int GetValueLength(ReadOnlySpan<byte> key)
    {
        LeafPosition position = Finder.Find(key);
        return !position.IsMatch ? -1
            : position.Entry.HasBigValue ? File.Chains.LengthOf(position.Entry.ValueChain)
            : position.Entry.ValueSize;
    }

    internal override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination)
    {
        LeafPosition position = Finder.Find(key);
        return !position.IsMatch ? -1
            : position.Entry.HasBigValue ? File.Chains.Read(position.Entry.ValueChain, offset, destination)
            : position.Entry.Value.CopyPart(offset, destination);
    }

    internal override void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        LeafPosition position = Finder.Find(key);
        if (!position.IsMatch)
        {
            Store(key, tail, overwrite: true);
            return;
        }

        if (!position.Entry.HasBigValue)
        {
            // Store at most a page of the tail first. That moves the value to a chain, where the rest is appended without a copy.
            ReadOnlySpan<byte> storedKey = KeyOf(position), head = position.Entry.Value;
            ReadOnlySpan<byte> start = tail[..Math.Min(tail.Length, File.PageSize)];
            Span<byte> joined = _joined.Reserve(storedKey.Length + head.Length + start.Length);
            storedKey.CopyTo(joined);
            head.CopyTo(joined[storedKey.Length..]);
            start.CopyTo(joined[^start.Length..]);
            position = StoreAt(position, joined[..storedKey.Length], joined[storedKey.Length..], isReplacing: true);
            tail = tail[start.Length..];
        }

        if (!tail.IsEmpty)
        {
            Cursors.OnValueChanged(position.Leaf.Number, position.Index);
            _editor.AppendToChain(position, tail);
        }
    }

    /// <summary>Removes a key's pairs, given the first. The finder's path leads to that, or to the leaf before.</summary>
    private void RemoveAll(LeafPosition first, ReadOnlySpan<byte> key)
    {
        (uint leaf, int inFirstLeaf) = (first.Leaf.Number, first.Page.Count - first.Index);
        long count = Finder.CountDuplicates(first, key);

        // A removal merges only its last leaf. If the first keeps other keys, it gets a removal of its own, after the rest.
        if (first.Index > 0 && count > inFirstLeaf)
        {
            Remove(Finder.GetNeighbour(Finder.GetLeaf(leaf), toTheRight: true, 1).Number, 0, count - inFirstLeaf);
            count = inFirstLeaf;

            // A merge keeps the left leaf. Only a tree that has become one leaf moves it.
            leaf = Finder.FindLeaf(leaf).IsNull ? TreeFile.Root : leaf;
        }

        Remove(leaf, first.Index, count);
    }

    private void Remove(uint leaf, int index, long count)
    {
        _paths.LeadToNearby(leaf);
        _editor.Remove(new LeafPosition(Finder.GetLeaf(leaf), index), count);
    }

    private void SetInlineLimit() => _inlineLimit = File.InlineLimit(Math.Max(_info.MinKeysPerPage, 2));
}
