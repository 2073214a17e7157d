using System.Runtime.InteropServices;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>Gives out one object for each map or list, and knows which of them the garbage collector has not yet taken.</summary>
internal sealed class NodeTable(DocumentFile file) : INodesInHand
{
    private const int FirstPrune = 1024;

    private readonly Dictionary<long, WeakReference<StoredNode>> _nodes = [];
    private int _nextPrune = FirstPrune;

    public IEnumerable<long> Ids => _nodes.Keys.Where(Contains);

    public bool Contains(long id) => _nodes.TryGetValue(id, out WeakReference<StoredNode>? weak) && weak.TryGetTarget(out _);

    public StoredNode Get(DocumentKind kind, long id)
    {
        if (_nodes.Count >= _nextPrune)
        {
            Prune();
        }

        ref WeakReference<StoredNode>? weak = ref CollectionsMarshal.GetValueRefOrAddDefault(_nodes, id, out _);
        weak ??= new(null!);
        if (!weak.TryGetTarget(out StoredNode? node))
        {
            weak.SetTarget(node = new StoredNode(file, kind, id));
        }

        return node.Kind == kind ? node : throw file.Db.Damaged($"node {id} is referred to as a map and as a list");
    }

    private void Prune()
    {
        foreach ((long id, WeakReference<StoredNode> weak) in _nodes)
        {
            if (!weak.TryGetTarget(out _))
            {
                _nodes.Remove(id);
            }
        }

        _nextPrune = Math.Max(FirstPrune, 2 * _nodes.Count);
    }
}
