using System.Buffers;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Checks for a verifier that a tree's keys and separators ascend from left to right.</summary>
internal sealed class OrderCheck(KeyComparer compare)
{
    private readonly ArrayBufferWriter<byte> _previous = new();
    private bool _hasPrevious, _wasSeparator;

    /// <summary>
    /// Returns a negative number if the key is out of order, 0 if it repeats the previous key, and otherwise a positive one. A
    /// key that equals the previous separator is not a repeat.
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
