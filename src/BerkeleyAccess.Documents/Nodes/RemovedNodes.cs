using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>Copies into memory the maps and lists that a removal will free, so that a popped element stands alone.</summary>
/// <remarks>It works on cells, since an object for a freed node would make the trash keep that node as well.</remarks>
internal static class RemovedNodes
{
    /// <summary>Returns each cell's value itself if it will outlive the removal, and otherwise a copy of it.</summary>
    public static DocumentNode[] Detach(DocumentFile file, byte[][] cells)
    {
        Dictionary<long, long> referencesLeft = [];
        Dictionary<long, (CopiedNode Copy, (byte[] Name, byte[] Cell)[] Children)> freed = [];
        Stack<byte[]> pending = new(cells);
        while (pending.TryPop(out byte[]? cell))
        {
            long id = Cell.TargetOf(cell);
            if (id == 0)
            {
                continue;
            }

            NodeRecord node = NodeRecord.ReadReferenced(file.Db, id);
            if ((referencesLeft[id] = referencesLeft.GetValueOrDefault(id, node.References) - 1) == 0)
            {
                (byte[] Name, byte[] Cell)[] children = Cell.IsMap(cell)
                    ? [.. file.Graph.Cells(id)]
                    : [.. file.Graph.Elements(node, 0, node.Count).Select(element => (Array.Empty<byte>(), element))];
                freed[id] = (new CopiedNode(Cell.KindOf(file.Db, cell)), children);
                Array.ForEach(children, child => pending.Push(child.Cell));
            }
        }

        foreach ((CopiedNode copy, (byte[], byte[])[] children) in freed.Values)
        {
            foreach ((byte[] name, byte[] cell) in children)
            {
                copy.AddChild(new Child(copy.Kind == DocumentKind.Map ? file.Cells.DecodeName(name) : null, CopyIfFreed(cell)));
            }
        }

        return Array.ConvertAll(cells, CopyIfFreed);

        DocumentNode CopyIfFreed(byte[] cell) =>
            freed.TryGetValue(Cell.TargetOf(cell), out var entry) ? entry.Copy : file.Cells.Decode(cell);
    }
}
