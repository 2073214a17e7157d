using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>A map or a list in a file. It holds only the id, so every call sees the file as it is now.</summary>
internal sealed class StoredNode(DocumentFile file, DocumentKind kind, long id) : DocumentNode(kind)
{
    public DocumentFile File => file;

    public long Id => id;

    private Db Db => file.Db;

    private Graph Graph => file.Graph;

    public NodeRecord ReadRecord()
    {
        using Lock.Scope scope = file.CallLock.EnterScope();
        return NodeRecord.Read(Db, id);
    }

    public void Put(string name, DocumentNode value)
    {
        byte[] stored = file.Cells.EncodeName(name);
        Store([value], cells => Graph.Put(id, stored, cells[0]));
    }

    public DocumentNode GetOrCreate(string name, DocumentKind wanted)
    {
        if (!Find(name, out DocumentNode? value))
        {
            file.Change(() =>
            {
                // Another process may have added it before we took the lock.
                if (!Find(name, out value))
                {
                    Put(name, new CopiedNode(wanted));
                    value = this[name];
                }
            });
        }

        return value!.Require(wanted);
    }

    public bool Delete(string name)
    {
        byte[] stored = file.Cells.EncodeName(name);
        bool found = false;
        file.Change(() => found = Graph.Remove(id, stored));
        return found;
    }

    public void Empty() => file.Change(() => Graph.Clear(id, Kind));

    public void Replace(int index, DocumentNode value) => file.Change(() =>
    {
        long displaced = Cell.TargetOf(Graph.ElementAt(ReadRecord(index, 1), index, out byte[] key));
        Store([value], cells => Db.Put(key, cells[0]));
        Graph.Release(displaced);
    });

    /// <summary>Replaces elements. An <see cref="Index"/> from the end is resolved under the write lock.</summary>
    public DocumentNode[] Splice(Index position, int count, DocumentNode?[] values, bool keepRemoved)
    {
        DocumentNode[] removed = [];
        file.Change(() =>
        {
            int index = position.IsFromEnd ? ReadRecord().Count - position.Value : position.Value;
            ReadRecord(index, count);
            Store(values, cells => Graph.Splice(id, index, count, cells), beforeLinking: () =>
            {
                removed = keepRemoved ? RemovedNodes.Detach([.. Enumerable.Range(index, count).Select(ElementAt)]) : [];
            });
        });
        return removed;
    }

    /// <summary>Removes the first or the last element, or returns null if there is none.</summary>
    public DocumentNode? Take(Index position)
    {
        DocumentNode? taken = null;
        file.Change(() => taken = ReadRecord().Count == 0 ? null : Splice(position, 1, [], keepRemoved: true)[0]);
        return taken;
    }

    public void Merge(Func<Staging, byte[]> stage) => file.Change(() =>
    {
        ReadRecord();
        long staged = Cell.TargetOf(Staging.Run(file, staging =>
        {
            byte[] cell = stage(staging);
            return Cell.KindOf(Db, cell) is var found && found == Kind
                ? cell
                : throw new InvalidOperationException($"{Db.Name}: cannot import a {found} into a {Kind}.");
        }));
        if (Kind == DocumentKind.Map)
        {
            Merger.Merge(Db, Graph, staged, id);
        }
        else
        {
            Merger.AppendAll(Db, Graph, staged, id);
        }
    });

    public override bool Equals(object? obj) => obj is StoredNode other && other.File == file && other.Id == id;

    public override int GetHashCode() => id.GetHashCode();

    internal override IEnumerable<Child> Children() => Kind == DocumentKind.Map ? MapEntries() : ListElements();

    internal override T ReadLocked<T>(Func<T> read) => file.Read(read);

    private protected override int CountChildren() => ReadRecord().Count;

    private protected override bool Find(string name, [MaybeNullWhen(false)] out DocumentNode value)
    {
        using Lock.Scope scope = file.CallLock.EnterScope();

        // Deleting a map deletes its entries, so only a miss has to check that the map still exists.
        if (Db.TryGet(RecordKey.Entry(id, file.Cells.EncodeName(name)), out ReadOnlySpan<byte> cell))
        {
            value = file.Cells.Decode(cell);
            return true;
        }

        ReadRecord();
        value = null;
        return false;
    }

    private protected override DocumentNode ElementAt(int index) => file.Read(() => ElementAt(ReadRecord(index, 1), index));

    private DocumentNode ElementAt(NodeRecord list, int index) => file.Cells.Decode(Graph.ElementAt(list, index, out _));

    private IEnumerable<Child> MapEntries()
    {
        using IEnumerator<(byte[] Name, byte[] Cell)> cells = Graph.Cells(id).GetEnumerator();
        while (Step())
        {
            yield return new Child(file.Cells.DecodeName(cells.Current.Name), file.Cells.Decode(cells.Current.Cell));
        }

        // Throws if the map has been deleted, which would otherwise look empty.
        ReadRecord();

        bool Step()
        {
            using Lock.Scope scope = file.CallLock.EnterScope();
            return cells.MoveNext();
        }
    }

    private IEnumerable<Child> ListElements()
    {
        for (int index = 0; Step(index) is { } element; index++)
        {
            yield return new Child(null, element);
        }

        DocumentNode? Step(int index) =>
            file.Read(() => ReadRecord() is var list && index < list.Count ? ElementAt(list, index) : null);
    }

    /// <summary>Reads a list's record, and checks that the range of elements exists.</summary>
    private NodeRecord ReadRecord(int index, int count)
    {
        NodeRecord list = ReadRecord();
        return index >= 0 && count >= 0 && count <= list.Count - index
            ? list
            : throw new ArgumentOutOfRangeException(
                nameof(index), $"{Db.Name}: a list of {list.Count} has no {count} element(s) at index {index}.");
    }

    /// <summary>Stages values, then links their cells into this node. A staging error changes nothing.</summary>
    private void Store(DocumentNode?[] values, Action<byte[][]> link, Action? beforeLinking = null) => file.Change(() =>
    {
        if (Array.Exists(values, value => value is StoredNode or CopiedNode))
        {
            // Staging a map or a list changes the file, so check first that this node still exists.
            ReadRecord();
        }

        link(Staging.Run(file, staging =>
        {
            byte[][] cells = Array.ConvertAll(values, value => staging.Add(value ?? Null));
            beforeLinking?.Invoke();
            return cells;
        }));
    });
}
