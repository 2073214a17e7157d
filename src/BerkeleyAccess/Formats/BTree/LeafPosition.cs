using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>A place in a leaf that is held: a pair, or the gap before an index, which may be the leaf's count.</summary>
/// <param name="Leaf">The leaf; null for "nowhere".</param>
/// <param name="Index">The place in it.</param>
/// <param name="IsMatch">Whether the pair at the index is the one that was looked for.</param>
internal readonly record struct LeafPosition(Frame Leaf, int Index, bool IsMatch = false)
{
    public bool IsNull => Leaf.IsNull;

    public TreePage Page => new(Leaf);

    public KeyLeafEntry Entry => Page.KeyLeaf(Index);
}
