namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// The maps and lists that this handle has freed while the program could still reach them. Their records are kept as they were,
/// under their own ids, in a temporary btree. So the file never holds them for a program that may die, and no other handle
/// needs to know of them.
/// </summary>
/// <remarks>
/// Where the file has a node too, after a restore or a rollback, the file's counts. The reference counts here mean nothing.
/// </remarks>
internal sealed class Trash(Db file, long cacheSize, INodesInHand inHand) : IDisposable
{
    private const long FirstSweep = 1 << 20;

    // Up to this size the btree stays in a cache with room to spare, so it needs no temporary file and cannot fail.
    private const long MaxInMemory = 8 << 20, MemoryCacheSize = 8 * MaxInMemory;

    // The nodes that kept ones refer to. They may still be in the file, and must be kept too once they are freed.
    private HashSet<long> _referred = [];

    // The nodes that may be both here and in the file.
    private readonly HashSet<long> _unsettled = [];
    private readonly TrashUndo _undo = new(file);
    private Graph? _kept;
    private long _bytes, _nextSweep = FirstSweep;
    private bool _isOnDisk;

    /// <summary>The graph in which a node can be read, or null if it is not here.</summary>
    public Graph? Holding(long id)
    {
        CatchUp();
        return _kept is not null && _kept.Has(id) ? _kept : null;
    }

    /// <summary>Follows the rollback of a transaction, if one has ended so. Call it before each change to the file.</summary>
    public void CatchUp()
    {
        if (_kept is not null)
        {
            _undo.Resolve(_kept);
        }
    }

    public bool Wants(long id) => _referred.Contains(id) || inHand.Contains(id);

    /// <summary>Copies a node that the file is about to free, if the program can still reach it.</summary>
    public void Offer(long id)
    {
        if (!Wants(id))
        {
            return;
        }

        _kept ??= new Graph(OpenTemporary(MemoryCacheSize));
        _bytes += SizeOf(RecordsOf(file, id));
        if (_bytes > MaxInMemory && !_isOnDisk)
        {
            MoveToDisk();
        }

        _undo.Save(id, RecordsOf(_kept.Db, id));
        Discard(id);
        _unsettled.Add(id);
        Copy(RecordsOf(file, id), _kept.Db);
        _referred.UnionWith(_kept.Targets(id));
    }

    /// <summary>Puts a node back in the file, with all below it that is not there. The caller owns one reference.</summary>
    /// <exception cref="InvalidOperationException">One of them is neither there nor here. Nothing has changed.</exception>
    public void Restore(long top, Graph graph)
    {
        Dictionary<long, long> references = new() { [top] = 1 };
        HashSet<long> absent = [];
        Stack<long> pending = new([top]);
        while (pending.TryPop(out long id))
        {
            if (!graph.Has(id))
            {
                absent.Add(id);
                foreach (long target in (Holding(id) ?? throw file.Deleted(isBelow: id != top)).Targets(id))
                {
                    if ((references[target] = references.GetValueOrDefault(target) + 1) == 1)
                    {
                        pending.Push(target);
                    }
                }
            }
        }

        graph.Reserve(absent.Max());
        _undo.Watch(absent.Where(id => !_unsettled.Contains(id)));
        _unsettled.UnionWith(absent);
        foreach ((long id, long count) in references)
        {
            bool isAbsent = absent.Contains(id);
            if (isAbsent)
            {
                Copy(RecordsOf(_kept!.Db, id), file);
            }

            NodeRecord node = NodeRecord.Read(file, id);
            node.References = count + (isAbsent ? 0 : node.References);
            node.Write(file);
        }
    }

    /// <summary>Ends a change to the file. A later failure in here then rolls back no further than this.</summary>
    public void Commit()
    {
        if (_isOnDisk)
        {
            _kept!.Db.Sync();
        }
    }

    /// <summary>Drops the nodes that the file has again. Call it only when no rollback can take them from there.</summary>
    public void Settle(Graph graph)
    {
        foreach (long id in _unsettled.Where(graph.Has))
        {
            Discard(id);
        }

        _unsettled.Clear();
        Commit();
    }

    /// <summary>Drops what the program can no longer reach, each time the trash has doubled.</summary>
    public void SweepIfDue()
    {
        if (_bytes < _nextSweep || !_undo.IsEmpty)
        {
            return;
        }

        _referred = [.. _kept!.Walk(inHand.Ids.Where(_kept.Has))];
        _unsettled.IntersectWith(_referred);
        foreach (long id in _kept.Nodes().Where(id => !_referred.Contains(id)))
        {
            Discard(id);
        }

        Commit();
        _bytes = SizeOf(_kept.Db.All());
        _nextSweep = Math.Max(FirstSweep, 2 * _bytes);
    }

    public void Dispose() => _kept?.Db.Dispose();

    private static Db OpenTemporary(long cache) =>
        Db.Open(null, OpenFlags.ReadWrite | OpenFlags.Create, new BTreeInfo { CacheSize = cache });

    private static DbRange RecordsOf(Db db, long id) => db.Prefix(RecordKey.Node(id).AsSpan(0, RecordKey.IdLength));

    private static long SizeOf(DbRange records)
    {
        long bytes = 0;
        foreach (DbPair pair in records)
        {
            bytes += pair.Key.Length + pair.Value.Length;
        }

        return bytes;
    }

    private static void Copy(DbRange records, Db into)
    {
        foreach (DbPair pair in records)
        {
            into.Put(pair.Key, pair.Value);
        }
    }

    // A copy, because a first sync that failed would roll back all that is here.
    private void MoveToDisk()
    {
        Db spare = OpenTemporary(cacheSize);
        try
        {
            Copy(_kept!.Db.All(), spare);
            spare.Sync();
            (spare, _kept, _isOnDisk) = (_kept.Db, new Graph(spare), true);
        }
        finally
        {
            spare.Dispose();
        }
    }

    private void Discard(long id) => _kept!.Erase(id, _ => { });
}
