namespace BerkeleyAccess.Documents.Nodes;

/// <summary>Copies into memory the maps and lists that a removal will free, so that a popped element can be read.</summary>
internal static class RemovedNodes
{
    /// <summary>Returns each value itself if it will outlive the removal, and otherwise a copy of it.</summary>
    public static DocumentNode[] Detach(DocumentNode[] values)
    {
        Dictionary<StoredNode, long> referencesLeft = [];
        Dictionary<DocumentNode, (CopiedNode Copy, List<Child> Children)> freed = [];
        Stack<StoredNode> pending = new(values.OfType<StoredNode>());
        while (pending.TryPop(out StoredNode? node))
        {
            referencesLeft[node] = (referencesLeft.TryGetValue(node, out long left) ? left : node.ReadRecord().References) - 1;
            if (referencesLeft[node] == 0)
            {
                List<Child> children = [.. node.Children()];
                freed[node] = (new CopiedNode(node.Kind), children);
                foreach (StoredNode inner in children.Select(child => child.Value).OfType<StoredNode>())
                {
                    pending.Push(inner);
                }
            }
        }

        foreach ((CopiedNode copy, List<Child> children) in freed.Values)
        {
            children.ForEach(child => copy.AddChild(child with { Value = CopyIfFreed(child.Value) }));
        }

        return Array.ConvertAll(values, CopyIfFreed);

        DocumentNode CopyIfFreed(DocumentNode node) => freed.TryGetValue(node, out var entry) ? entry.Copy : node;
    }
}
