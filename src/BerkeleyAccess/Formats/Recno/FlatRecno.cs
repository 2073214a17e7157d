using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// Recno over a flat file, the source. Only the window, the records from the first to the last edit, is copied into a tree.
/// <code>
/// source   | 0 .. Head |   replaced   | Tail ..      |
/// records  | 0 .. Head |   the tree   | Tail ..      |
/// </code>
/// So reading and appending copy nothing, and a commit writes the tree's records and moves the tail.
/// </summary>
/// <remarks>
/// The handle journals and locks the source. The tree has its own store, temporary or <c>bfname</c>, which is committed whenever
/// a later rollback must return to its contents.
/// </remarks>
internal sealed partial class FlatRecno : RecnoMethod, IWorkingCopy
{
    private readonly SourceBytes _bytes;
    private readonly RecordSource _source;
    private readonly Store _treeStore;
    private readonly RecordTree _tree;
    private readonly ConflictDetector? _conflicts;
    private Window _window;
    private Window _savedWindow;
    private Rewrite _rewrite;

    // Whether the source has a commit that neither the snapshot's copy nor the saved tree has.
    private bool _isSnapshotBehind;

    public FlatRecno(AccessContext context, Framing framing, SourceBytes bytes, Store treeStore, RecordTree tree, RecnoInfo info)
        : base(context, framing)
    {
        (_bytes, _treeStore, _tree) = (bytes, treeStore, tree);
        _source = new RecordSource(context, bytes, framing, info.CacheSize);
        _conflicts = context.Store is Pager { IsReadOnly: false } file ? new ConflictDetector(file, info.Snapshot) : null;
    }

    public override DbStatus MissingStatus => _source.MissingStatus;

    internal override DbFormat Format => DbFormat.FlatFile;

    public bool IsPrivate => Context.IsReadOnly;

    private bool HasTreeFile => _treeStore.Path is not null;

    /// <summary>
    /// Whether the tree is kept after a commit. With extra records it must be: reading the source again would split a value that
    /// contains the delimiter.
    /// </summary>
    private bool KeepsWindow => _bytes.IsPrivate || HasTreeFile || _rewrite.ExtraRecords > 0;

    /// <summary>The index of the first record after the tree.</summary>
    private long TreeEnd => _window.Head + _tree.Count;

    public override bool TryRead(long index, out ReadOnlySpan<byte> record)
    {
        if (!IsInTree(index))
        {
            return _source.TryRead(SourceIndexOf(index), out record);
        }

        record = _tree.Read(index - _window.Head);
        return true;
    }

    public override long CountUpTo(long limit) =>
        limit <= TreeEnd ? limit : TreeEnd + _source.CountUpTo(limit - TreeEnd + _window.Tail) - _window.Tail;

    public override int LengthOf(long index) =>
        IsInTree(index) ? _tree.LengthOf(index - _window.Head) : _source.LengthOf(SourceIndexOf(index));

    public override int Read(long index, int offset, Span<byte> destination) => IsInTree(index)
        ? _tree.Read(index - _window.Head, offset, destination)
        : _source.Read(SourceIndexOf(index), offset, destination);

    protected internal override void Reload() => OnFileChanged();

    protected internal override void Verify(Action<DbFault> report)
    {
        _tree.Verify(report);
        _ = Count();
    }

    internal override DbInfo Describe(DbInfo opened) => opened is RecnoInfo info ? info with { TreeFile = null } : opened;

    internal override DbInfo InfoForReader(DbInfo opened) => (RecnoInfo)opened with { TreeFile = null, Snapshot = false };

    internal override DbStatistics Measure() => new() { Records = Count() };

    public bool TrySyncTreeOnly()
    {
        if (HasTreeFile)
        {
            _treeStore.BeginCommit();
            CopyAllToTree();
            Save();
        }

        return true;
    }

    public void OnRolledBack()
    {
        _treeStore.Rollback();

        // A rollback that the disk refused has cost the lock.
        _treeStore.AcquireWriteLock();
        _treeStore.Refresh();
        Cache.Discard();
        if (_isSnapshotBehind)
        {
            _bytes.CopyAgain();
            _isSnapshotBehind = false;
        }

        // Drop edits that only R_RECNOSYNC saved: they are not in the source, which another writer may now change.
        if (_savedWindow.IsOpen && (_bytes.IsPrivate || !_savedWindow.IsEdited))
        {
            _window = _savedWindow;
            _tree.Reload();
        }
        else
        {
            DropWindow();
        }

        _source.InvalidateFrom(0);
    }

    public void OnFileChanged()
    {
        if (!_bytes.IsPrivate)
        {
            DropWindow();
            _source.InvalidateFrom(0);
        }
    }

    public void Close()
    {
        _treeStore.Dispose();
        _bytes.Dispose();
    }

    protected override bool TryAppendAt(long index, ReadOnlySpan<byte> tail)
    {
        if (!IsInTree(index))
        {
            return false;
        }

        BeginEdit(index);
        return _tree.TryAppend(index - _window.Head, tail);
    }

    protected override void InsertAt(long index, ReadOnlySpan<byte> record)
    {
        BeginEdit(index);
        _tree.Insert(index - _window.Head, record);
    }

    protected override void ReplaceAt(long index, ReadOnlySpan<byte> record)
    {
        BeginEdit(index);
        if (index < TreeEnd)
        {
            _tree.Replace(index - _window.Head, record);
        }
        else
        {
            _tree.Insert(_tree.Count, record);
            _window.Tail++;
        }
    }

    protected override void DeleteAt(long index)
    {
        BeginEdit(index);
        if (index < TreeEnd)
        {
            _tree.Delete(index - _window.Head);
        }
        else
        {
            _window.Tail++;
        }
    }

    protected override void DeleteAll()
    {
        if (Exists(0))
        {
            PrepareSource();
            long count = _source.CountUpTo(long.MaxValue);
            _tree.Clear();
            _window = new Window { Tail = count, IsOpen = true, IsEdited = true };
        }
    }

    private bool IsInTree(long index) => index >= _window.Head && index < TreeEnd;

    private long SourceIndexOf(long index) => index < _window.Head ? index : index - TreeEnd + _window.Tail;

    private void BeginEdit(long index)
    {
        PrepareSource();
        ExtendWindowTo(index);
        _window.IsEdited = true;
    }

    private void PrepareSource()
    {
        if (IsPrivate)
        {
            // A read-only handle takes no write lock, so the file could change under its edits. Work on a copy.
            _bytes.MakePrivate();
        }
        else if (!_window.IsEdited)
        {
            _conflicts?.BeforeEdits();
        }
    }

    /// <summary>Copies records into the tree until an index is in the window or just after it. No record is renumbered.</summary>
    private void ExtendWindowTo(long index)
    {
        if (!_window.IsOpen)
        {
            _window = new Window { Head = index, Tail = index, IsOpen = true };
        }

        for (; index < _window.Head; _window.Head--)
        {
            CopyToTree(_window.Head - 1, 0);
        }

        for (; index > TreeEnd; _window.Tail++)
        {
            CopyToTree(_window.Tail, _tree.Count);
        }
    }

    private void CopyToTree(long sourceIndex, long treeIndex)
    {
        _tree.Insert(treeIndex, _source.TryRead(sourceIndex, out ReadOnlySpan<byte> record) ? record : throw _source.Conflict());
        Cache.BeginCall();
    }

    private void CopyAllToTree()
    {
        ExtendWindowTo(0);
        ExtendWindowTo(Count());
    }

    private void DropWindow()
    {
        _window = _savedWindow = default;
        _tree.Clear();
    }

    /// <summary>Makes the present state the one that a rollback returns to.</summary>
    private void Save()
    {
        FlushTree();
        _treeStore.Commit();
        (_savedWindow, _isSnapshotBehind) = (_window, false);
    }

    private void FlushTree()
    {
        _tree.Flush();
        Cache.Flush();
    }

    /// <summary>The range of source records that the tree replaces. All zero while there is no window.</summary>
    private record struct Window(long Head, long Tail, bool IsOpen, bool IsEdited);
}
