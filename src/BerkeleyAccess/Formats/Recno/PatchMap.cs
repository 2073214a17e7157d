using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>Source records that are removed, tree records in their place, and the source records that follow unchanged.</summary>
internal readonly record struct Patch(long Removed, long Added, long Kept)
{
    public long Records => Added + Kept;

    public long SourceRecords => Removed + Kept;

    public static Patch operator +(Patch left, Patch right) =>
        new(left.Removed + right.Removed, left.Added + right.Added, left.Kept + right.Kept);

    public static Patch operator -(Patch left, Patch right) =>
        new(left.Removed - right.Removed, left.Added - right.Added, left.Kept - right.Kept);
}

/// <summary>
/// Says of each record whether it is in the source or in the tree, and where. It is a B-tree of patches in memory, in which a
/// branch holds the sum of each child's patches. The last patch keeps the rest of the source, however long that is.
/// </summary>
/// <remarks>A change copies the nodes that a <see cref="Checkpoint"/> shares, so making one costs nothing.</remarks>
internal sealed class PatchMap
{
    private const int NodeSize = 24, MaxDepth = 12;
    private const long Endless = 1L << 62;

    private readonly (Node Node, int Slot)[] _path = new (Node, int)[MaxDepth];
    private Checkpoint _state;
    private long _generation;

    // The patch that was last sought has the records from _start to _end. Those before _keptStart are in the tree from
    // _treeStart on, and the others are in the source from _sourceStart on.
    private long _start, _keptStart, _end, _treeStart, _sourceStart;

    public PatchMap() => Clear();

    public int Count => _state.Count;

    /// <summary>The sum of all patches.</summary>
    public Patch Total => _state.Total;

    /// <summary>From this index on, all records are the source's.</summary>
    public long EditedEnd => _state.EditedEnd;

    /// <summary>Returns whether a record is in the tree, and gives its index there or in the source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsInTree(long index, out long at)
    {
        Seek(index);
        bool isInTree = index < _keptStart;
        at = isInTree ? _treeStart + (index - _start) : _sourceStart + (index - _keptStart);
        return isInTree;
    }

    /// <summary>How many of the records before an index are in the tree.</summary>
    public long TreeRecordsBefore(long index)
    {
        Seek(index);
        return _treeStart + (Math.Min(index, _keptStart) - _start);
    }

    /// <summary>Where the run of source records that holds or follows a record begins.</summary>
    public long KeptStartAt(long index)
    {
        Seek(index);
        return _keptStart;
    }

    /// <summary>Removes kept source records from an index on, and notes that the tree has gained or lost records there.</summary>
    public void Change(long index, long removed, long added)
    {
        Seek(index);
        if (index > _keptStart && index + removed == _end)
        {
            // They border on the next patch, which takes them over.
            Add(new Patch(0, 0, -removed));
            Seek(index);
            Add(new Patch(removed, added, 0));
            return;
        }

        if (index > _keptStart)
        {
            StartPatchAt(index);
        }

        Add(new Patch(removed, added, -removed));
    }

    /// <summary>The patches in order, with those joined that have nothing between them. The first may change nothing.</summary>
    public IEnumerable<Patch> Joined()
    {
        Patch joined = default;
        foreach (Patch patch in _state.Root.Patches())
        {
            joined += patch;
            if (joined.Kept > 0)
            {
                yield return joined;
                joined = default;
            }
        }
    }

    public void Clear()
    {
        Node root = new(++_generation, isLeaf: true);
        root.Insert(0, new Patch(0, 0, Endless), child: null);
        Restore(new Checkpoint(root));
    }

    public Checkpoint Save()
    {
        _generation++;
        return _state;
    }

    public void Restore(Checkpoint state) => (_state, _start, _end) = (state, 0, 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Seek(long index)
    {
        if ((ulong)(index - _start) >= (ulong)(_end - _start))
        {
            Descend(index);
        }
    }

    private void Descend(long index)
    {
        long removed = 0, added = 0, kept = 0;
        int level = 0;
        for (Node? node = _state.Root; node is not null; level++)
        {
            ReadOnlySpan<Patch> sums = node.Sums;
            int slot = 0;
            for (; added + kept + sums[slot].Records <= index; slot++)
            {
                (removed, added, kept) = (removed + sums[slot].Removed, added + sums[slot].Added, kept + sums[slot].Kept);
            }

            _path[level] = (node, slot);
            node = node.Children?[slot];
        }

        Patch found = _path[level - 1].Node.Sums[_path[level - 1].Slot];
        (_treeStart, _sourceStart) = (added, removed + kept + found.Removed);
        (_start, _keptStart, _end) = (added + kept, added + kept + found.Added, added + kept + found.Records);
    }

    /// <summary>Adds to the patch that was last sought.</summary>
    private void Add(Patch change)
    {
        OwnPath();
        for (int level = 0; level < _state.Depth; level++)
        {
            _path[level].Node.Sums[_path[level].Slot] += change;
        }

        _sourceStart += change.Removed;
        _keptStart += change.Added;
        _state.EditedEnd = _end == Total.Records ? _keptStart : EditedEnd + change.Records;
        _end += change.Records;
        _state.Total += change;
    }

    /// <summary>Gives the kept records from an index on to a new patch, and seeks that.</summary>
    private void StartPatchAt(long index)
    {
        OwnPath();
        (Patch rest, Node? sibling) = (new(0, 0, _end - index), null);
        int level = _state.Depth;
        do
        {
            (Node node, int slot) = level > 0 ? _path[--level] : (AddRoot(), 0);
            node.Sums[slot] -= rest;
            node.Insert(slot + 1, rest, sibling);
            sibling = node.Count == NodeSize ? node.SplitOff(out rest) : null;
        }
        while (sibling is not null);

        _state.Count++;
        _state.EditedEnd = Math.Max(EditedEnd, index);
        Descend(index);
    }

    private Node AddRoot()
    {
        Node root = new(_generation, isLeaf: false);
        root.Insert(0, Total, _state.Root);
        _state.Depth++;
        return _state.Root = root;
    }

    /// <summary>Replaces the nodes of the path that a checkpoint may share by copies.</summary>
    private void OwnPath()
    {
        if (_path[_state.Depth - 1].Node.Generation == _generation)
        {
            return;
        }

        ref Node link = ref _state.Root;
        for (int level = 0; level < _state.Depth; level++)
        {
            Node node = _path[level].Node = link = link.Generation == _generation ? link : link.Copy(_generation);
            if (node.Children is not null)
            {
                link = ref node.Children[_path[level].Slot];
            }
        }
    }

    /// <summary>The whole map at one time.</summary>
    internal struct Checkpoint(Node root)
    {
        public Node Root = root;
        public int Depth = 1, Count = 1;
        public Patch Total = root.Sums[0];
        public long EditedEnd;
    }

    internal sealed class Node(long generation, bool isLeaf)
    {
        public NodeSums Sums;

        public Node[]? Children { get; } = isLeaf ? null : new Node[NodeSize];

        public long Generation => generation;

        public int Count { get; private set; }

        public void Insert(int slot, Patch sum, Node? child)
        {
            Sums[slot..Count].CopyTo(Sums[(slot + 1)..]);
            Sums[slot] = sum;
            Children?.AsSpan(slot..Count).CopyTo(Children.AsSpan(slot + 1));
            Children?[slot] = child!;
            Count++;
        }

        /// <summary>Moves the second half to a new node, and gives its sum.</summary>
        public Node SplitOff(out Patch sum)
        {
            Node right = Copy(generation, first: Count / 2);
            Count /= 2;
            Children?.AsSpan(Count).Clear();
            sum = default;
            foreach (Patch patch in right.Sums[..right.Count])
            {
                sum += patch;
            }

            return right;
        }

        public Node Copy(long newGeneration, int first = 0)
        {
            Node copy = new(newGeneration, Children is null) { Count = Count - first };
            Sums[first..Count].CopyTo(copy.Sums);
            Children?.AsSpan(first..Count).CopyTo(copy.Children);
            return copy;
        }

        public IEnumerable<Patch> Patches() =>
            Children?.Take(Count).SelectMany(child => child.Patches()) ?? Sums[..Count].ToArray();
    }

    [InlineArray(NodeSize)]
    internal struct NodeSums
    {
        private Patch _first;
    }
}
