using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>
/// A map or a list in a file. It holds only the id, so every call sees the file as it is now. Once the file has freed it, reads
/// go to the <see cref="Trash"/>.
/// </summary>
internal sealed class StoredNode(DocumentFile file, DocumentKind kind, long id) : DocumentNode(kind)
{
    public DocumentFile File => file;

    public long Id => id;

    private Db Db => file.Db;

    private Graph Graph => file.Graph;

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
        long displaced = Cell.TargetOf(Graph.ElementAt(RequireRange(ReadRecord(), index, 1), index, out byte[] key));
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
            RequireRange(ReadRecord(), index, count);
            Store(values, cells => Graph.Splice(id, index, count, cells), beforeLinking: () =>
            {
                removed = keepRemoved ? RemovedNodes.Detach(file, [.. Graph.Elements(ReadRecord(), index, count)]) : [];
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

    private protected override int CountChildren()
    {
        using Lock.Scope scope = file.CallLock.EnterScope();
        return Locate().Record.Count;
    }

    private protected override bool Find(string name, [MaybeNullWhen(false)] out DocumentNode value)
    {
        using Lock.Scope scope = file.CallLock.EnterScope();
        byte[] key = RecordKey.Entry(id, file.Cells.EncodeName(name));

        // Deleting a map deletes its entries, so only a miss has to check that the map is still in the file.
        bool found = Db.TryGet(key, out ReadOnlySpan<byte> cell)
            || (TrashIfFreed() is { } trash && trash.Db.TryGet(key, out cell));
        value = found ? file.Cells.Decode(cell) : null;
        return found;
    }

    private protected override DocumentNode ElementAt(int index) => file.Read(() =>
    {
        (Graph home, NodeRecord list) = Locate();
        return file.Cells.Decode(home.ElementAt(RequireRange(list, index, 1), index, out _));
    });

    /// <summary>The node's record for a change, which needs it to be in the file.</summary>
    private NodeRecord ReadRecord() => NodeRecord.Read(Db, id);

    /// <summary>The node's record, and whether the file or the trash has it.</summary>
    private (Graph Home, NodeRecord Record) Locate()
    {
        if (NodeRecord.Find(Db, id) is { } record)
        {
            return (Graph, record);
        }

        Graph trash = file.Trash.Holding(id) ?? throw Db.Deleted();
        return (trash, NodeRecord.Read(trash.Db, id));
    }

    private Graph? TrashIfFreed() => Locate().Home is var home && home != Graph ? home : null;

    private IEnumerable<Child> MapEntries()
    {
        byte[]? last = null;
        while (Step() is { } entry)
        {
            yield return entry;
        }

        Child? Step()
        {
            using Lock.Scope scope = file.CallLock.EnterScope();
            if ((Graph.CellAfter(id, last) ?? TrashIfFreed()?.CellAfter(id, last)) is not var (name, cell))
            {
                return null;
            }

            last = name;
            return new Child(file.Cells.DecodeName(name), file.Cells.Decode(cell));
        }
    }

    private IEnumerable<Child> ListElements()
    {
        for (int index = 0; Step(index) is { } element; index++)
        {
            yield return new Child(null, element);
        }

        DocumentNode? Step(int index) => file.Read(() =>
            Locate() is var (home, list) && index < list.Count ? file.Cells.Decode(home.ElementAt(list, index, out _)) : null);
    }

    private NodeRecord RequireRange(NodeRecord list, int index, int count) =>
        index >= 0 && count >= 0 && count <= list.Count - index
            ? list
            : throw new ArgumentOutOfRangeException(
                nameof(index), $"{Db.Name}: a list of {list.Count} has no {count} element(s) at index {index}.");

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
