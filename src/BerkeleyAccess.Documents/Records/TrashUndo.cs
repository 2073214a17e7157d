namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// What the trash held of the nodes that the open transaction has restored and then freed again. A rollback must bring that
/// back, or the transaction's changes to those nodes would outlive it.
/// </summary>
/// <remarks>
/// Nobody tells us how a transaction ends. So it raises the header's count of nodes, which only a rollback lowers again.
/// </remarks>
internal sealed class TrashUndo(Db file)
{
    private readonly HashSet<long> _restored = [];
    private readonly Dictionary<long, List<(byte[] Key, byte[] Value)>> _saved = [];
    private long _raisedCount;

    public bool IsEmpty => _saved.Count == 0;

    /// <summary>Notes nodes that were in the trash when the transaction began, and are back in the file.</summary>
    public void Watch(IEnumerable<long> restored) => _restored.UnionWith(file.InTransaction ? restored : []);

    /// <summary>Call this before a node's records in the trash are replaced.</summary>
    public void Save(long id, DbRange records)
    {
        if (!_restored.Remove(id))
        {
            return;
        }

        if (IsEmpty)
        {
            FileHeader header = FileHeader.Read(file);
            _raisedCount = header.NodesCreated + 1;
            (header with { NodesCreated = _raisedCount }).Write(file);
        }

        _saved[id] = [];
        foreach (DbPair pair in records)
        {
            _saved[id].Add((pair.Key.ToArray(), pair.Value.ToArray()));
        }
    }

    /// <summary>Once the transaction has ended, forgets what was saved, after putting it back if it was rolled back.</summary>
    public void Resolve(Graph trash)
    {
        if (file.InTransaction)
        {
            return;
        }

        if (!IsEmpty && FileHeader.Read(file).NodesCreated < _raisedCount)
        {
            foreach ((long id, List<(byte[] Key, byte[] Value)> records) in _saved)
            {
                trash.Erase(id, _ => { });
                records.ForEach(record => trash.Db.Put(record.Key, record.Value));
            }
        }

        _restored.Clear();
        _saved.Clear();
    }
}
