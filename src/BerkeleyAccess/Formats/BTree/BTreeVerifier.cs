using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>A <see cref="TreeVerifier"/> that also checks the order of keys and separators.</summary>
internal sealed class BTreeVerifier(AccessContext context, TreeFile file, KeyOrder order, Action<DbFault> report)
    : TreeVerifier(context, file, report)
{
    private readonly bool _allowsDuplicates = file.AllowsDuplicates;
    private readonly ResultBuffer _bigKey = new();
    private readonly OrderCheck _keys = new(order.Compare);
    private uint _lastReported;

    protected override void OnKey(TreePage page, int index)
    {
        int comparison = _keys.CompareNext(order.KeyOf(page.KeyLeaf(index), _bigKey), isSeparator: !page.IsLeaf);
        if ((comparison < 0 || (comparison == 0 && !_allowsDuplicates)) && page.Number != _lastReported)
        {
            _lastReported = page.Number;
            Ledger.Report(page.Number, comparison < 0
                ? $"key {index} is out of order (or the tree was made with another comparer)"
                : $"key {index} repeats the one before it, but the tree allows no duplicates");
        }
    }
}
