using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Updates the branches on the finder's path when pages are added or removed. It never compares keys.</summary>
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

    /// <summary>
    /// Moves a branch's entries to its left sibling and frees it, unless that takes more than the spare bytes. The path ends at
    /// their parent, where the right one has the given index.
    /// </summary>
    public bool TryJoin(Frame left, Frame right, int rightIndex, int spareBytes)
    {
        // A branch's first key may be stale, so the parent's separator comes down in its place, and brings its chain.
        Frame parent = _pages.Get(_path[_path.Depth - 1].Branch);
        KeyBranchEntry separator = new TreePage(parent).KeyBranch(rightIndex), first = new TreePage(right).KeyBranch(0);
        if (new TreePage(parent).SizeOf(rightIndex) - new TreePage(right).SizeOf(0) > spareBytes
            || (!ShareChain(first, separator) && IsUsedBelow(first)))
        {
            return false;
        }

        _path[_path.Depth - 1].Index = rightIndex;
        _pages.Edit(left);
        Write(left, new TreePage(left).Count, separator.Key, separator.Big, first.Child);
        Erase(right, 0, _path.Depth);
        _pages.Move(right, 0, new TreePage(right).Count, left, new TreePage(left).Count);
        finder.InPageIndexOf(left).Invalidate();
        _pages.Unlink(right);
        Remove(parent, rightIndex);
        return true;
    }

    /// <summary>The root never moves, so the tree gets lower by moving its child's entries into it. Returns that child.</summary>
    public uint PullUpOnlyChild(Frame root)
    {
        KeyBranchEntry only = new TreePage(root).KeyBranch(0);
        uint number = only.Child;
        if (only.HasBigKey && !IsUsedBelow(only))
        {
            file.Chains.FreeSeparator(only.KeyChain);
        }

        _pages.PullUp(root, _pages.Get(number));
        return number;
    }

    private static bool ShareChain(KeyBranchEntry one, KeyBranchEntry other) =>
        one.HasBigKey && other.HasBigKey && one.KeyChain.First == other.KeyChain.First;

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
        if (entry.HasBigKey && !IsUsedAbove(entry, level))
        {
            file.Chains.FreeSeparator(entry.KeyChain);
        }

        Remove(branch, index);
    }

    /// <summary>Removes an entry, but not its chain.</summary>
    private void Remove(Frame branch, int index)
    {
        _pages.Edit(branch);
        TreePages.Remove(branch, index);
        finder.InPageIndexOf(branch).OnRemoved(index, 1);
        finder.ChildFrames.OnRemoved(finder.InPageIndexOf(branch), index);
    }

    private bool IsUsedAbove(KeyBranchEntry entry, int level)
    {
        for (int above = 0; above < level; above++)
        {
            if (ShareChain(entry, new TreePage(_pages.Get(_path[above].Branch)).KeyBranch(_path[above].Index)))
            {
                return true;
            }
        }

        return false;
    }

    private bool IsUsedBelow(KeyBranchEntry entry) =>
        entry.HasBigKey && new TreePage(_pages.Get(entry.Child)) is { IsLeaf: false } child
        && ShareChain(entry, child.KeyBranch(0));
}
