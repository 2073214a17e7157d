using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>
/// A position in a held leaf: the pair at an index, or the gap before it. The index may equal the leaf's count. <c>IsMatch</c>
/// says that the pair is the one searched for. The default value is the null position.
/// </summary>
internal readonly record struct LeafPosition(Frame Leaf, int Index, bool IsMatch = false)
{
    public bool IsNull => Leaf.IsNull;

    public TreePage Page => new(Leaf);

    public KeyLeafEntry Entry => Page.KeyLeaf(Index);
}
