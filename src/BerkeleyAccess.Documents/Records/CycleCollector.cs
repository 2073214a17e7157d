namespace BerkeleyAccess.Documents.Records;

/// <summary>Frees unreachable cycles, which reference counting cannot, by mark and sweep.</summary>
internal static class CycleCollector
{
    /// <summary>Returns the number of nodes that it freed.</summary>
    public static long Collect(Graph graph)
    {
        HashSet<long> reachable = Mark(graph);
        Stack<long> referencesToLive = [];
        long freed = 0;
        foreach (long id in graph.Nodes().Where(id => !reachable.Contains(id)))
        {
            freed++;
            graph.Erase(id, target =>
            {
                if (reachable.Contains(target))
                {
                    referencesToLive.Push(target);
                }
            });
        }

        graph.ReleaseAll(referencesToLive);
        return freed;
    }

    private static HashSet<long> Mark(Graph graph)
    {
        HashSet<long> reachable = [Graph.RootId];
        Stack<long> pending = new(reachable);
        while (pending.TryPop(out long id))
        {
            foreach ((_, byte[] cell) in graph.Cells(id))
            {
                if (Cell.TargetOf(cell) is not 0 and long target && reachable.Add(target))
                {
                    pending.Push(target);
                }
            }
        }

        return reachable;
    }
}
