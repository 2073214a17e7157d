namespace BerkeleyAccess.Documents.Records;

/// <summary>Frees unreachable cycles, which reference counting cannot, by mark and sweep.</summary>
internal static class CycleCollector
{
    /// <summary>Returns the number of nodes that it freed.</summary>
    public static long Collect(Graph graph)
    {
        HashSet<long> reachable = [.. graph.Walk([Graph.RootId])];
        IEnumerable<long> unreachable = graph.Nodes().Where(id => !reachable.Contains(id));
        if (graph.Trash is { } trash)
        {
            // Parents come before their children, since the trash wants a node once it has one that refers to it.
            foreach (long id in graph.Walk(unreachable.Where(trash.Wants), avoided: reachable))
            {
                trash.Offer(id);
            }
        }

        Stack<long> referencesToLive = [];
        long freed = 0;
        foreach (long id in unreachable)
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
}
