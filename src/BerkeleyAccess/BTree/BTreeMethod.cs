using System.Runtime.CompilerServices;
using BerkeleyAccess.Trees;

namespace BerkeleyAccess.BTree;

/// <summary>The btree. Each call is a search by the <see cref="TreeFinder"/>, then a <see cref="LeafEditor"/>'s change.</summary>
[SkipLocalsInit]
internal sealed class BTreeMethod : AccessMethod
{
    private readonly BTreeInfo _info;
    private readonly LeafEditor _editor;
    private readonly ResultBuffer _bigKey = new();
    private readonly ResultBuffer _joined = new();
    private int _inlineLimit;

    public BTreeMethod(AccessContext context, BTreeInfo info)
        : base(context)
    {
        _info = info;
        TreeSettings settings = new(IsRecno: false, info.PageSize, info.ByteOrder, info.Duplicates, SearchAid.SizeFor);
        File = new TreeFile(context, settings);
        Order = new KeyOrder(File, info.Compare, info.Prefix);
        Finder = new TreeFinder(context, File, Order);
        Places = new PlaceFinder(File, Order, Finder, Cursors);
        _editor = new LeafEditor(context, File, Order, Finder, Cursors);
        SetInlineLimit();
        if (File.IsBlank && !context.IsReadOnly)
        {
            File.Clear();
        }
    }

    public TreeFile File { get; }

    public KeyOrder Order { get; }

    public TreeFinder Finder { get; }

    public PlaceFinder Places { get; }

    public CursorSet Cursors { get; } = new();

    protected internal override bool IsOrdered => true;

    protected internal override bool AllowsDuplicates => File.AllowsDuplicates;

    internal override DatabaseType Type => DatabaseType.BTree;

    internal override DbFormat Format => DbFormat.BTree185;

    internal override bool IsInByteOrder => Order.IsByBytes;

    /// <summary>A value as the result of a call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> ValueOf(KeyLeafEntry entry) =>
        entry.HasBigValue ? File.Chains.Read(entry.ValueChain, Context.ValueBuffer) : entry.Value;

    /// <summary>A key for use within a call.</summary>
    public ReadOnlySpan<byte> KeyOf(Spot spot) => Order.KeyOf(spot.Entry, _bigKey);

    /// <summary>A put. Returns where the pair is, or nowhere if its key is there and must not be overwritten.</summary>
    public Spot Store(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite)
    {
        Arrival pair = new(key, value, _inlineLimit);
        Spot spot = _editor.TryAppend(pair);
        if (!spot.IsNowhere)
        {
            return spot;
        }

        if (File.IsBlank)
        {
            File.Clear();
        }

        bool goesLast = _info.PutsDuplicatesLast && overwrite && File.AllowsDuplicates;
        spot = Finder.Descend(key, isAfterEquals: goesLast);
        bool isThere = spot.IsMatch;
        if (File.AllowsDuplicates && !goesLast && spot.Index == spot.Page.Count)
        {
            // A new key that equals a separator goes to its right. db 1.85 would find it on the left, but split the wrong leaf.
            isThere = Finder.LookInNextLeaf(spot, key).IsMatch;
            spot = isThere ? spot : Finder.Descend(key, isAfterEquals: true);
        }

        return isThere && !overwrite ? default : _editor.Store(spot, pair, isReplacing: isThere && !File.AllowsDuplicates);
    }

    /// <summary>Stores a pair at a spot that was not found by a descent, and returns where it is.</summary>
    public Spot StoreAt(Spot spot, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool isReplacing)
    {
        Arrival pair = new(key, value, _inlineLimit);
        if (!LeafEditor.Fits(spot, pair, isReplacing))
        {
            Finder.Descend(key);
            Finder.MovePathTo(spot.Leaf.Number);
        }

        Spot stored = _editor.Store(spot, pair, isReplacing);
        if (isReplacing)
        {
            OnValueChanged(stored);
        }

        return stored;
    }

    /// <summary>Removes the pair at a spot that was not found by a descent.</summary>
    public void RemoveOne(Spot spot, ReadOnlySpan<byte> key)
    {
        if (spot.Page.Count == 1)
        {
            try
            {
                Finder.Descend(key);
            }
            catch (Exception failure) when (!Order.IsByBytes && failure is not DatabaseException)
            {
                // This may be the second half of a put at a cursor, too late to fail. The comparer only shortens the way.
                Finder.Edge(isLast: false);
            }

            Finder.MovePathTo(spot.Leaf.Number);
        }

        _editor.Remove(spot, 1);
    }

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        Spot spot = Finder.Find(key);
        value = spot.IsMatch ? ValueOf(spot.Entry) : default;
        return spot.IsMatch;
    }

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        !Store(key, value, overwrite).IsNowhere;

    protected internal override bool Delete(ReadOnlySpan<byte> key)
    {
        Spot spot = Finder.Find(key);
        if (!spot.IsMatch)
        {
            return false;
        }

        long count = 1;
        if (File.AllowsDuplicates)
        {
            uint leaf = spot.Leaf.Number;
            count = Finder.CountDuplicates(spot, key);
            Finder.MovePathTo(leaf);
            spot = spot with { Leaf = Finder.GetLeaf(leaf) };
        }

        _editor.Remove(spot, count);
        return true;
    }

    protected internal override AccessCursor OpenCursor() => new BTreeCursor(this);

    protected internal override void Reload()
    {
        Cursors.OnReloaded();
        _editor.Forget();
        File.Reload();
        SetInlineLimit();
    }

    protected internal override void Verify(Action<DbFault> report) =>
        (_info.IsOrderUnknown ? new TreeSurvey(Context, File, report) : new KeySurvey(Context, File, Order, report)).Verify();

    protected internal override void Flush() => File.Flush();

    protected internal override int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => Order.Compare(left, right);

    protected internal override long Count() => _editor.PairCount ??= Finder.CountPairs();

    protected internal override void Clear()
    {
        File.Clear();
        _editor.Forget();
        Cursors.OnCleared();
    }

    internal override DbInfo Describe(DbInfo opened) =>
        _info with { Duplicates = File.AllowsDuplicates, PageSize = File.PageSize, ByteOrder = File.ByteOrder };

    internal override DbStatistics Measure() => File.Measure();

    internal override int GetValueLength(ReadOnlySpan<byte> key)
    {
        Spot spot = Finder.Find(key);
        return !spot.IsMatch ? -1 : spot.Entry.HasBigValue ? File.Chains.LengthOf(spot.Entry.ValueChain) : spot.Entry.ValueSize;
    }

    internal override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination)
    {
        Spot spot = Finder.Find(key);
        if (!spot.IsMatch)
        {
            return -1;
        }

        if (spot.Entry.HasBigValue)
        {
            return File.Chains.Read(spot.Entry.ValueChain, offset, destination);
        }

        ReadOnlySpan<byte> rest = spot.Entry.Value[Math.Min(offset, spot.Entry.ValueSize)..];
        int count = Math.Min(rest.Length, destination.Length);
        rest[..count].CopyTo(destination);
        return count;
    }

    internal override void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        Spot spot = Finder.Find(key);
        if (!spot.IsMatch)
        {
            Store(key, tail, overwrite: true);
            return;
        }

        if (!spot.Entry.HasBigValue)
        {
            // A page's worth of the tail is enough to move the value into a chain, which takes the rest without a copy.
            ReadOnlySpan<byte> storedKey = KeyOf(spot), head = spot.Entry.Value;
            ReadOnlySpan<byte> start = tail[..Math.Min(tail.Length, File.PageSize)];
            Span<byte> joined = _joined.Reserve(storedKey.Length + head.Length + start.Length);
            storedKey.CopyTo(joined);
            head.CopyTo(joined[storedKey.Length..]);
            start.CopyTo(joined[^start.Length..]);
            spot = StoreAt(spot, joined[..storedKey.Length], joined[storedKey.Length..], isReplacing: true);
            tail = tail[start.Length..];
        }

        if (!tail.IsEmpty)
        {
            uint leaf = spot.Leaf.Number;
            _editor.AppendToChain(spot, tail);
            OnValueChanged(spot with { Leaf = Finder.GetLeaf(leaf) });
        }
    }

    private void OnValueChanged(Spot spot)
    {
        if (File.AllowsDuplicates)
        {
            Cursors.OnValueChanged(spot);
        }
    }

    private void SetInlineLimit() => _inlineLimit = File.InlineLimit(Math.Max(_info.MinKeysPerPage, 2));
}
