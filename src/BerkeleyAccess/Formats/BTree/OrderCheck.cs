using System.Buffers;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Follows the keys and separators of a tree from left to right, for a verifier.</summary>
internal sealed class OrderCheck(KeyComparer compare)
{
    private readonly ArrayBufferWriter<byte> _previous = new();
    private bool _hasPrevious, _wasSeparator;

    /// <summary>
    /// Takes the next one. The result is negative if that is out of order, 0 if it repeats a key, and otherwise positive. To equal
    /// a separator is no repeat.
    /// </summary>
    public int CompareNext(ReadOnlySpan<byte> key, bool isSeparator)
    {
        int order = _hasPrevious ? compare(key, _previous.WrittenSpan) : 1;
        order = order == 0 && _wasSeparator ? 1 : order;
        _previous.ResetWrittenCount();
        _previous.Write(key);
        (_hasPrevious, _wasSeparator) = (true, isSeparator);
        return order;
    }
}
