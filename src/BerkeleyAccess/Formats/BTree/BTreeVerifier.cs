using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Adds the order of keys to a survey. From left to right, pairs and separators together never descend.</summary>
internal sealed class BTreeVerifier(AccessContext context, TreeFile file, KeyOrder order, Action<DbFault> report)
    : TreeVerifier(context, file, report)
{
    private readonly bool _allowsDuplicates = file.AllowsDuplicates;
    private readonly ResultBuffer _bigKey = new();
    private readonly ResultBuffer _previous = new();
    private int _previousLength = -1;
    private bool _wasSeparator;
    private uint _lastReported;

    protected override void OnKey(TreePage page, int index)
    {
        ReadOnlySpan<byte> key = order.KeyOf(page.KeyLeaf(index), _bigKey);
        int side = _previousLength < 0 ? 1 : order.Compare(key, _previous.Reserve(_previousLength));
        if ((side < 0 || (side == 0 && !_allowsDuplicates && !_wasSeparator)) && page.Number != _lastReported)
        {
            _lastReported = page.Number;
            Ledger.Report(page.Number, side < 0
                ? $"key {index} is out of order (or the tree was made with another comparer)"
                : $"key {index} repeats the one before it, but the tree allows no duplicates");
        }

        _previousLength = _previous.Copy(key).Length;
        _wasSeparator = !page.IsLeaf;
    }
}
