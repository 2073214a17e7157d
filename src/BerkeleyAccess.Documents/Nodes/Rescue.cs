namespace BerkeleyAccess.Documents.Nodes;

/// <summary>
/// Copies into memory the maps and lists that a removal is about to free, so that a popped element can be read.
/// </summary>
internal static class Rescue
{
    /// <summary>
    /// Gives the values as they will be once each has lost a reference: stored if it survives, and a copy if not.
    /// </summary>
    public static DocumentNode[] Copy(DocumentNode[] values)
    {
        Dictionary<StoredNode, long> referencesLeft = [];
        Dictionary<DocumentNode, (CopiedNode Copy, List<Child> Children)> doomed = [];
        Stack<StoredNode> pending = new(values.OfType<StoredNode>());
        while (pending.TryPop(out StoredNode? node))
        {
            referencesLeft[node] = (referencesLeft.TryGetValue(node, out long left) ? left : node.ReadRecord().References) - 1;
            if (referencesLeft[node] == 0)
            {
                List<Child> children = [.. node.Children()];
                doomed[node] = (new CopiedNode(node.Kind), children);
                foreach (StoredNode inner in children.Select(child => child.Value).OfType<StoredNode>())
                {
                    pending.Push(inner);
                }
            }
        }

        foreach ((CopiedNode copy, List<Child> children) in doomed.Values)
        {
            children.ForEach(child => copy.Adopt(child with { Value = Survivor(child.Value) }));
        }

        return Array.ConvertAll(values, Survivor);

        DocumentNode Survivor(DocumentNode node) => doomed.TryGetValue(node, out var rescued) ? rescued.Copy : node;
    }
}
