namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// The maps and lists of a file, as ids and cells. It knows nothing of filters or JSON, and runs no caller's code.
/// </summary>
/// <remarks>
/// A node's reference count is the number of cells that refer to it. A method that takes a cell takes over its reference. The
/// caller owns the reference of a newly created cell, and must store it or call <see cref="Release"/>.
/// </remarks>
internal sealed class Graph(Db db, Trash? trash = null)
{
    public const long RootId = 1;

    // An id is a serial number and a random salt. A rollback resets the serial number in the file, so a DocumentNode from the
    // undone transaction could name a later node. To prevent that, this handle never lowers _nodesCreated, and other handles have
    // their own salts.
    private const int SaltBits = 20;

    private readonly long _salt = Guid.NewGuid().GetHashCode() & ((1 << SaltBits) - 1);
    private long _nodesCreated;

    public Db Db => db;

    /// <summary>Is offered each node before it is freed.</summary>
    public Trash? Trash => trash;

    /// <summary>One cursor for all scans. Each seeks before it steps, so they cannot disturb each other.</summary>
    private DbCursor Cursor => field ??= db.OpenCursor();

    /// <summary>Makes an empty map or list, and returns the only reference to it.</summary>
    public byte[] Create(DocumentKind kind)
    {
        FileHeader header = FileHeader.Read(db);
        _nodesCreated = Math.Max(_nodesCreated, header.NodesCreated) + 1;
        if (_nodesCreated is <= 0 or > long.MaxValue >> SaltBits)
        {
            throw new DatabaseException(DbError.TooLarge, $"{db.Name}: it has used all its ids; export it to a new file.");
        }

        long id = (_nodesCreated << SaltBits) | _salt;
        (header with { NodesCreated = _nodesCreated }).Write(db);
        new NodeRecord(id, kind).Write(db);
        return Cell.Reference(kind, id);
    }

    /// <summary>Makes sure that no new node gets the id of one that a rollback has undone, and that now comes back.</summary>
    public void Reserve(long id)
    {
        if (FileHeader.Read(db) is var header && header.NodesCreated < id >> SaltBits)
        {
            (header with { NodesCreated = id >> SaltBits }).Write(db);
        }
    }

    public bool Has(long id) => db.ContainsKey(RecordKey.Node(id));

    /// <summary>Sets a map's entry, and releases what it held.</summary>
    public void Put(long map, ReadOnlySpan<byte> name, byte[] cell)
    {
        byte[] key = RecordKey.Entry(map, name);
        long displaced = 0;
        if (db.TryGet(key, out ReadOnlySpan<byte> old))
        {
            displaced = Cell.TargetOf(old);
        }
        else
        {
            NodeRecord node = NodeRecord.Read(db, map);
            node.RequireRoom(db, 1);
            node.Count++;
            node.Write(db);
        }

        db.Put(key, cell);
        Release(displaced);
    }

    /// <summary>Removes a map's entry, and releases what it held. Returns false if there is none.</summary>
    public bool Remove(long map, ReadOnlySpan<byte> name)
    {
        NodeRecord node = NodeRecord.Read(db, map);
        byte[] key = RecordKey.Entry(map, name);
        if (!db.TryGet(key, out ReadOnlySpan<byte> old))
        {
            return false;
        }

        long displaced = Cell.TargetOf(old);
        db.Delete(key);
        node.Count--;
        node.Write(db);
        Release(displaced);
        return true;
    }

    public ReadOnlySpan<byte> ElementAt(NodeRecord list, int index, out byte[] key)
    {
        key = RecordKey.Element(list.Id, new ListIndex(db, list).SlotAt(index));
        return db.TryGet(key, out ReadOnlySpan<byte> cell) ? cell : throw db.Damaged($"an element of list {list.Id} is missing");
    }

    public IEnumerable<byte[]> Elements(NodeRecord list, int index, int count)
    {
        for (int end = index + count; index < end; index++)
        {
            yield return ElementAt(list, index, out _).ToArray();
        }
    }

    /// <summary>Replaces some elements of a list with others, and releases the old ones.</summary>
    public void Splice(long id, int index, int count, params ReadOnlySpan<byte[]> cells)
    {
        NodeRecord list = NodeRecord.Read(db, id);
        list.RequireRoom(db, cells.Length - count);
        ListIndex order = new(db, list);
        Stack<long> displaced = [];
        for (int i = 0; i < count; i++)
        {
            byte[] key = RecordKey.Element(id, order.Remove(index));
            if (db.TryGet(key, out ReadOnlySpan<byte> old) && Cell.TargetOf(old) is not 0 and long target)
            {
                displaced.Push(target);
            }

            db.Delete(key);
        }

        foreach (byte[] cell in cells)
        {
            db.Put(RecordKey.Element(id, order.Insert(index++)), cell);
        }

        list.Write(db);
        ReleaseAll(displaced);
    }

    public void Append(long list, byte[] cell) => Splice(list, NodeRecord.Read(db, list).Count, 0, cell);

    public void Clear(long id, DocumentKind kind)
    {
        long references = NodeRecord.Read(db, id).References;
        Stack<long> displaced = [];
        Erase(id, displaced.Push);
        new NodeRecord(id, kind) { References = references }.Write(db);
        ReleaseAll(displaced);
    }

    /// <summary>A node's cells in the order of their keys. Each step seeks afresh, so anything may change in between.</summary>
    public IEnumerable<(byte[] Name, byte[] Cell)> Cells(long id)
    {
        for (var cell = CellAfter(id, null); cell is var (name, _); cell = CellAfter(id, name))
        {
            yield return cell.Value;
        }
    }

    /// <summary>The node's next cell, or with no name its first; null if there is none.</summary>
    public (byte[] Name, byte[] Cell)? CellAfter(long id, byte[]? name) =>
        Cursor.Seek(RecordKey.Entry(id, name is null ? [] : [.. name, 0]), out DbPair pair) && RecordKey.IsCellOf(id, pair.Key)
            ? (RecordKey.NameOf(pair.Key).ToArray(), pair.Value.ToArray())
            : null;

    /// <summary>The id in each of a node's references.</summary>
    public IEnumerable<long> Targets(long id) =>
        Cells(id).Select(entry => Cell.TargetOf(entry.Cell)).Where(target => target != 0);

    /// <summary>Some nodes and all that they reach, once each. A node comes after the one that it was reached from.</summary>
    public IEnumerable<long> Walk(IEnumerable<long> starts, HashSet<long>? avoided = null)
    {
        HashSet<long> seen = [.. starts];
        Stack<long> pending = new(seen);
        while (pending.TryPop(out long id))
        {
            yield return id;
            foreach (long target in Targets(id).Where(target => avoided?.Contains(target) != true && seen.Add(target)))
            {
                pending.Push(target);
            }
        }
    }

    /// <summary>The ids of all nodes, reachable or not.</summary>
    public IEnumerable<long> Nodes()
    {
        long id = RootId - 1;
        while (id < long.MaxValue && Cursor.Seek(RecordKey.Node(id + 1), out DbPair pair))
        {
            id = RecordKey.IdOf(pair.Key) > id ? RecordKey.IdOf(pair.Key) : throw db.Damaged("a key is malformed");
            yield return id;
        }
    }

    /// <summary>Adds a reference to a node. Does nothing for 0, the target of a scalar.</summary>
    public void Retain(long id)
    {
        if (id != 0)
        {
            NodeRecord node = NodeRecord.Read(db, id);
            node.References++;
            node.Write(db);
        }
    }

    /// <summary>Drops a reference, and frees every node that is left with none. Does nothing for 0.</summary>
    public void Release(long id)
    {
        if (id != 0)
        {
            ReleaseAll(new Stack<long>([id]));
        }
    }

    /// <summary>Deletes a node's records, ignoring its reference count, and reports each reference that they held.</summary>
    public void Erase(long id, Action<long> onReference)
    {
        bool found = Cursor.Seek(RecordKey.Node(id), out DbPair pair);
        for (; found && RecordKey.IdOf(pair.Key) == id; found = Cursor.Next(out pair))
        {
            if (RecordKey.IsCellOf(id, pair.Key) && Cell.TargetOf(pair.Value) is not 0 and long target)
            {
                onReference(target);
            }

            Cursor.Delete();
        }
    }

    public void ReleaseAll(Stack<long> pending)
    {
        while (pending.TryPop(out long id))
        {
            NodeRecord node = NodeRecord.ReadReferenced(db, id);
            if (--node.References > 0)
            {
                node.Write(db);
            }
            else
            {
                trash?.Offer(id);
                Erase(id, pending.Push);
            }
        }
    }
}
