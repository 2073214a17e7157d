namespace BerkeleyAccess.Documents.Records;

/// <summary>Moves what an import has staged into the document. Only references move, so large subtrees cost nothing.</summary>
internal static class Merger
{
    /// <summary>Appends one list's elements to another, and releases the first.</summary>
    public static void AppendAll(Db db, Graph graph, long staged, long target)
    {
        NodeRecord list = NodeRecord.ReadReferenced(db, staged);
        foreach (byte[] cell in graph.Elements(list, 0, list.Count))
        {
            graph.Retain(Cell.TargetOf(cell));
            graph.Append(target, cell);
        }

        graph.Release(staged);
    }

    /// <summary>Puts one map's entries into another, merging where both have a map, and releases the first.</summary>
    public static void Merge(Db db, Graph graph, long staged, long target)
    {
        // Retain each queued target. In a cycle, merging an earlier entry may replace the only path to it.
        Queue<(long From, long Into)> pending = new([(staged, target)]);
        graph.Retain(target);
        while (pending.TryDequeue(out (long From, long Into) maps))
        {
            foreach ((byte[] name, byte[] cell) in graph.Cells(maps.From))
            {
                byte[] key = RecordKey.Entry(maps.Into, name);
                if (Cell.IsMap(cell) && db.TryGet(key, out ReadOnlySpan<byte> old) && Cell.IsMap(old))
                {
                    long inner = Cell.TargetOf(old);
                    graph.Retain(inner);
                    pending.Enqueue((Cell.TargetOf(cell), inner));
                }
                else
                {
                    graph.Retain(Cell.TargetOf(cell));
                    graph.Put(maps.Into, name, cell);
                }
            }

            graph.Release(maps.Into);
        }

        graph.Release(staged);
    }
}
