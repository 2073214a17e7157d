namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Moves down a tree and along its leaves.</summary>
/// <remarks>
/// Nothing here can loop, whatever the file holds: each step down lowers the level, and no walk follows more links than
/// there are pages. A chain that ends before the tree does is an error, not a short scan.
/// </remarks>
internal static class TreeNavigation
{
    /// <summary>The position before the first entry or, going backward, after the last.</summary>
    public static SlotPosition StartPosition(this PageReader reader, Tree tree, Direction direction)
    {
        uint number = tree.Root;
        ItemPage page = reader.Get(number, tree.Role);
        while (page.IsBranch)
        {
            page = reader.Descend(tree, page, direction == Direction.Forward ? 0 : page.Count - 1);
            number = page.Number;
        }

        bool isChain = page.Type == PageType.DuplicateList;
        if ((direction == Direction.Forward || !isChain) && LinkOf(page, Opposite(direction)) != 0)
        {
            throw reader.Damaged(number, "it is the outermost of its chain, yet has a neighbour on that side");
        }

        SlotPosition position = new(number, 0);
        while (isChain && direction == Direction.Backward && page.Next != 0)
        {
            page = reader.Follow(tree, ref position, page.Next, Direction.Forward);
        }

        return new SlotPosition(position.Page, StartSlot(page, direction));
    }

    public static ItemPage Descend(this PageReader reader, Tree tree, scoped in ItemPage branch, int slot)
    {
        uint number = reader.ChildAt(branch, slot).Page;
        if (number >= reader.PageCount)
        {
            throw reader.Damaged(branch.Number, $"its child, page {number}, is past the end of the file");
        }

        reader.PrefetchSlots(number);
        ItemPage child = reader.Get(number, tree.Role);
        return child.Level != branch.Level - 1 || child.IsBranch != (child.Level > ItemPage.LeafLevel)
            ? throw reader.Damaged(number, $"it is at level {child.Level}, below page {branch.Number} at level {branch.Level}")
            : child;
    }

    /// <summary>Moves to the next entry, deleted or not. At the end, returns false and leaves the position invalid.</summary>
    public static bool Step(this PageReader reader, Tree tree, ref SlotPosition position, Direction direction)
    {
        ItemPage page = reader.Get(position.Page, tree.Role);
        while (true)
        {
            position.Slot += (int)direction * page.Stride;
            if ((uint)position.Slot < page.Count)
            {
                return true;
            }

            uint link = LinkOf(page, direction);
            if (link == 0)
            {
                bool isChain = tree.Role == PageRole.Bucket || page.Type == PageType.DuplicateList;
                if (!isChain && reader.StartPosition(tree, Opposite(direction)).Page != position.Page)
                {
                    throw reader.Damaged(position.Page, "the chain of leaves ends here, before the tree does");
                }

                reader.Release(position.Page);
                return false;
            }

            page = reader.Follow(tree, ref position, link, direction);
            position.Slot = StartSlot(page, direction);
        }
    }

    /// <summary>Moves along a link, and releases the page that it leaves.</summary>
    public static ItemPage Follow(
        this PageReader reader, Tree tree, scoped ref SlotPosition position, uint link, Direction direction)
    {
        long distance = position.Distance + (int)direction;
        if (link >= reader.PageCount || Math.Abs(distance) > reader.PageCount)
        {
            throw reader.Damaged(position.Page, $"its link to page {link} leads out of the file, or round in a circle");
        }

        reader.Release(position.Page);
        ItemPage page = reader.Get(link, tree.Role);
        if (page.IsBranch || LinkOf(page, Opposite(direction)) != position.Page)
        {
            throw reader.Damaged(link, $"it does not link back to its neighbour, page {position.Page}");
        }

        position = new SlotPosition(link, 0, distance);
        return page;
    }

    private static int StartSlot(in ItemPage page, Direction direction) =>
        direction == Direction.Forward ? -page.Stride : page.Count;

    private static uint LinkOf(in ItemPage page, Direction direction) =>
        direction == Direction.Forward ? page.Next : page.Previous;

    private static Direction Opposite(Direction direction) => (Direction)(-(int)direction);
}
