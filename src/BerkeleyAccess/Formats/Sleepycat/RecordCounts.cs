namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The counts in a recno tree, a btree with record numbers, and any tree of duplicates.</summary>
internal static class RecordCounts
{
    /// <summary>All records of a tree, given its root. A branch has their number in place of a link.</summary>
    public static long RecordsOf(this PageReader reader, scoped in ItemPage root) =>
        root.IsBranch ? root.Previous : reader.RecordsBefore(root, root.Count);

    /// <summary>The records in or below the slots before one.</summary>
    public static long RecordsBefore(this PageReader reader, scoped in ItemPage page, int end)
    {
        if (page.Type == PageType.RecordLeaf)
        {
            return end;
        }

        long records = 0;
        for (int slot = 0; slot < end; slot += page.Stride)
        {
            records += reader.RecordsAt(page, slot);
        }

        return records;
    }

    /// <summary>What an entry counts for. A deleted one counts only where it keeps a record number.</summary>
    public static uint RecordsAt(this PageReader reader, scoped in ItemPage page, int slot) =>
        page.IsBranch ? reader.ChildAt(page, slot).Records
        : page.Type == PageType.RecordLeaf || !reader.ItemAt(page, slot + page.Stride - 1).IsDeleted ? 1u
        : 0;
}
