using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>Recno over a flat file, the source. Edits wait in a tree, and a commit writes them back to the source.</summary>
/// <remarks>
/// The handle journals and locks the source. The tree has its own store, temporary or <c>bfname</c>, which is committed whenever
/// a later rollback must return to its contents.
/// </remarks>
internal sealed class FlatRecno : RecnoMethod, IWorkingCopy
{
    private readonly SourceBytes _bytes;
    private readonly RecordSource _source;
    private readonly Store _treeStore;
    private readonly RecordTree _tree;
    private readonly PatchedRecords _records;
    private readonly ConflictDetector? _conflicts;
    private bool _isEdited;
    private (PatchMap.Checkpoint Patches, bool IsEdited)? _saved;

    // The write-back of the commit that is under way, unless it replaces the whole source.
    private WriteBack? _writeBack;

    // Whether the source has values of this handle that contain the delimiter, so that reading them again would split them.
    private bool _hasSplitValues;

    // Whether the source has a commit that neither the snapshot's copy nor the saved tree has.
    private bool _isSnapshotBehind;

    public FlatRecno(AccessContext context, Framing framing, SourceBytes bytes, Store treeStore, RecordTree tree, RecnoInfo info)
        : base(context, framing)
    {
        (_bytes, _treeStore, _tree) = (bytes, treeStore, tree);
        _source = new RecordSource(context, bytes, framing, info.CacheSize) { BeforeRecount = BeforeReload };
        _records = new PatchedRecords(_source, tree, Cache, info.CacheSize);
        _conflicts = context.Store is Pager { IsReadOnly: false } file ? new ConflictDetector(file, info.Snapshot) : null;
    }

    public override DbStatus MissingStatus => _source.MissingStatus;

    internal override DbFormat Format => DbFormat.FlatFile;

    public bool IsPrivate => Context.IsReadOnly;

    public bool IsDetached => _bytes.IsPrivate && IsPrivate;

    private bool HasTreeFile => _treeStore.Path is not null;

    private bool KeepsTreeAfterCommit => _bytes.IsPrivate || HasTreeFile || _writeBack?.SplitsValues == true;

    public override bool TryRead(long index, out ReadOnlySpan<byte> record) => _records.TryRead(index, out record);

    public override Peeked Peek(long index, out ReadOnlySpan<byte> record) => _records.Peek(index, out record);

    public override long CountUpTo(long limit) => _records.CountUpTo(limit);

    public override int LengthOf(long index) => _records.LengthOf(index);

    public override int Read(long index, int offset, Span<byte> destination) => _records.Read(index, offset, destination);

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
            _records.CopyAllToTree(Count());
            Save();
        }

        return true;
    }

    public void BeginCommit()
    {
        if (_isEdited)
        {
            _treeStore.BeginCommit();
        }

        if (Context.Store.HasWriteLock)
        {
            Context.Store.BeginCommit();
        }
    }

    // The write lock stays, because the source is read again after its commit.
    public void Commit(bool mayUnlock)
    {
        _conflicts?.BeforeWriteBack(_isEdited);
        if (_isEdited)
        {
            WriteEdits();
        }

        if (!IsPrivate)
        {
            Context.Store.Commit();
        }
        else if (_isEdited)
        {
            _isEdited = false;
            Save();
        }
    }

    // Two files cannot commit as one. The source decides, and a tree that cannot follow is dropped and read from it again.
    public void OnCommitted()
    {
        AfterCommit();
        if (!_isEdited)
        {
            return;
        }

        (_isEdited, _saved, _isSnapshotBehind) = (false, null, _bytes.IsPrivate);
        if (_writeBack is not null)
        {
            _hasSplitValues = _writeBack.SplitsValues;
            _source.FollowWriteBack(_writeBack);
        }

        if (KeepsTreeAfterCommit)
        {
            if (_writeBack is not null)
            {
                _records.KeepOver(_writeBack.Splices);
            }

            Save();
        }
        else
        {
            DropTree();
        }

        _writeBack = null;
    }

    public void OnRolledBack()
    {
        _writeBack = null;
        AfterRollback();
        _treeStore.Rollback();

        // A rollback that the disk refused has cost the lock.
        _treeStore.AcquireWriteLock();
        _treeStore.Refresh();
        Cache.Discard();
        if (_isSnapshotBehind)
        {
            _bytes.CopyAgain();
            _source.Recount();
            _isSnapshotBehind = false;
        }

        // Drop edits that only R_RECNOSYNC saved: they are not in the source, which another writer may now change.
        if (_saved is { } saved && (_bytes.IsPrivate || !saved.IsEdited))
        {
            _records.Patches.Restore(saved.Patches);
            _isEdited = saved.IsEdited;
            _tree.Reload();
        }
        else
        {
            DropTree();
        }

        if (_source.MayHaveChanged)
        {
            OnFileChanged();
        }
    }

    public void OnFileChanged()
    {
        if (!_bytes.IsPrivate)
        {
            BeforeReload();
            DropTree();
            _source.CatchUp();
        }
    }

    public void Close()
    {
        _treeStore.Dispose();
        _bytes.Dispose();
    }

    protected override bool TryAppendAt(long index, ReadOnlySpan<byte> tail)
    {
        if (!_records.Patches.IsInTree(index, out _))
        {
            return false;
        }

        BeginEdit();
        return _records.TryAppend(index, tail);
    }

    protected override void InsertAt(long index, ReadOnlySpan<byte> record)
    {
        BeginEdit();
        _records.Insert(index, record);
    }

    protected override void ReplaceAt(long index, ReadOnlySpan<byte> record)
    {
        BeginEdit();
        _records.Replace(index, record);
    }

    protected override void DeleteAt(long index)
    {
        BeginEdit();
        _records.Delete(index);
    }

    protected override void DeleteAll()
    {
        if (Exists(0))
        {
            BeginEdit();
            _records.DeleteAll();
        }
    }

    private void BeginEdit()
    {
        if (_isEdited)
        {
            return;
        }

        if (IsPrivate)
        {
            // A read-only handle takes no write lock, so the file could change under its edits. Work on a copy.
            _bytes.MakePrivate();
        }

        _conflicts?.BeforeEdits();
        _isEdited = true;
    }

    private void WriteEdits()
    {
        if (HasTreeFile)
        {
            _records.CopyAllToTree(Count());
        }

        if (!_bytes.IsPrivate)
        {
            _writeBack = new WriteBack(Context, Framing, _source, _tree, _records.Patches);
            _writeBack.Write();
        }
        else if (!IsPrivate)
        {
            ReplaceSource();
        }

        // Flush now, so that a full disk fails the commit while the source can still be rolled back.
        if (KeepsTreeAfterCommit)
        {
            FlushTree();
        }
    }

    /// <summary>Writes every record of a snapshot, because the file may have changed in any way.</summary>
    private void ReplaceSource()
    {
        using SourceWriter writer = new(Context.Store);
        long end = 0;
        for (long index = 0, count = Count(); index < count; index++, Cache.BeginCall())
        {
            ReadOnlySpan<byte> record = TryRead(index, out record) ? record : throw _source.Conflict();
            _hasSplitValues |= Framing.ExtraRecords(record) > 0;
            end = writer.Write(Framing.Terminator, writer.Write(record, end));
        }

        writer.Finish(end);
    }

    private void DropTree()
    {
        if (_hasSplitValues)
        {
            Cursors.OnRenumbered();
        }

        (_isEdited, _saved, _hasSplitValues) = (false, null, false);
        _records.Revert();
    }

    /// <summary>Saves the tree. For a handle on a private copy, that is the state that a rollback returns to.</summary>
    private void Save()
    {
        FlushTree();
        _treeStore.Commit();
        (_saved, _isSnapshotBehind) = ((_records.Patches.Save(), _isEdited), false);
        if (_bytes.IsPrivate)
        {
            AfterCommit();
        }
    }

    private void FlushTree()
    {
        _tree.Flush();
        Cache.Flush();
    }
}
