using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Updates the branches on the finder's path when leaves are added or removed. It never compares keys.</summary>
/// <remarks>
/// db 1.85 lets a big separator share a pair's chain, and so never frees it. We give a separator its own chain, and mark it. A
/// branch split copies a separator to the parent, so all other users of the chain are ancestors on the path, and the topmost one
/// frees it.
/// </remarks>
internal sealed unsafe class BranchEditor(TreeFile file, TreeFinder finder)
{
    /// <summary>With fewer, splits could leave branches of one child, and the tree could grow as deep as it is wide.</summary>
    private const int MinSeparatorsPerPage = 3;

    private readonly TreePages _pages = file.Pages;
    private readonly TreePath _path = finder.Path;

    /// <summary>Moves the root's entries to a new page, points the path at that page, and returns it.</summary>
    public Frame PushDownRoot()
    {
        Frame root = _pages.Get(TreeFile.Root);
        Frame child = _pages.PushDown(root);
        Write(root, 0, [], Big.None, child.Number);
        _path.Depth = 0;
        _path.Push(TreeFile.Root, 0);
        return child;
    }

    /// <summary>Adds a new leaf to the parent, just after the path's leaf.</summary>
    public void AddLeaf(ReadOnlySpan<byte> separator, uint leaf) =>
        InsertSeparator(_path[_path.Depth - 1].Index + 1, separator, leaf);

    /// <summary>Changes a separator, not the first, in the parent of the path's leaf.</summary>
    public void ReplaceSeparator(int index, ReadOnlySpan<byte> separator)
    {
        Frame parent = _pages.Get(_path[_path.Depth - 1].Branch);
        uint leaf = new TreePage(parent).KeyBranch(index).Child;
        Erase(parent, index, _path.Depth - 1);
        InsertSeparator(index, separator, leaf);
    }

    /// <summary>
    /// Frees the path's leaf, which is empty and not the root, and any branches that become empty. Afterwards
    /// <see cref="TreePath.GoRight"/> returns the leaf that followed it.
    /// </summary>
    public void RemoveLeaf(Frame leaf)
    {
        for (Frame empty = leaf; _path.Depth > 0; _path.Depth--)
        {
            _pages.Unlink(empty);
            ref TreePath.Step step = ref _path[_path.Depth - 1];
            empty = _pages.Get(step.Branch);
            Erase(empty, step.Index--, _path.Depth - 1);
            if (new TreePage(empty).Count > 0)
            {
                return;
            }
        }

        _pages.Format(_pages.Get(TreeFile.Root), PageKind.KeyLeaf);
    }

    private void InsertSeparator(int index, ReadOnlySpan<byte> separator, uint leaf)
    {
        if (separator.Length <= file.InlineLimit(MinSeparatorsPerPage))
        {
            Insert(index, separator, Big.None, leaf);
            return;
        }

        Chain chain = file.Chains.WriteSeparator(separator);
        Insert(index, Chain.BytesOf(in chain), Big.Key, leaf);
    }

    /// <summary>Inserts into the path's last branch, and splits upward as needed. This invalidates the path.</summary>
    private void Insert(int index, ReadOnlySpan<byte> key, Big big, uint child)
    {
        Frame left = _pages.Get(_path[--_path.Depth].Branch);
        int size = KeyBranchEntry.SizeFor(key.Length);
        _pages.Edit(left);
        if (TreePages.Fits(left, size))
        {
            Write(left, index, key, big, child);
            return;
        }

        int leftCount = _pages.ChooseSplit(left, index, size);
        left = _path.Depth == 0 ? PushDownRoot() : left;
        Frame right = _pages.Split(left, index < leftCount ? leftCount - 1 : leftCount);
        finder.InPageIndexOf(left).Invalidate();
        Write(index < leftCount ? left : right, index < leftCount ? index : index - leftCount, key, big, child);

        KeyBranchEntry first = new TreePage(right).KeyBranch(0);
        Insert(_path[_path.Depth - 1].Index + 1, first.Key, first.Big, right.Number);
    }

    private void Write(Frame branch, int index, ReadOnlySpan<byte> key, Big big, uint child)
    {
        new KeyBranchEntry(_pages.Insert(branch, index, KeyBranchEntry.SizeFor(key.Length))).Write(key, child, big);
        finder.InPageIndexOf(branch).OnInserted(index, key, big != Big.None);
        finder.ChildFrames.OnInserted(finder.InPageIndexOf(branch), index);
    }

    private void Erase(Frame branch, int index, int level)
    {
        _pages.Edit(branch);
        KeyBranchEntry entry = new TreePage(branch).KeyBranch(index);
        if (entry.HasBigKey && !IsUsedAbove(entry.KeyChain, level))
        {
            file.Chains.FreeSeparator(entry.KeyChain);
        }

        TreePages.Remove(branch, index);
        finder.InPageIndexOf(branch).OnRemoved(index, 1);
        finder.ChildFrames.OnRemoved(finder.InPageIndexOf(branch), index);
    }

    private bool IsUsedAbove(Chain chain, int level)
    {
        for (int above = 0; above < level; above++)
        {
            KeyBranchEntry entry = new TreePage(_pages.Get(_path[above].Branch)).KeyBranch(_path[above].Index);
            if (entry.HasBigKey && entry.KeyChain.First == chain.First)
            {
                return true;
            }
        }

        return false;
    }
}
