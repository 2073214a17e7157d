namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The functions that placed a database's keys. What is null is unknown, and goes unchecked.</summary>
internal readonly record struct KeyRules(KeyComparer? Compare, KeyHasher? Hash);

/// <summary>Follows the keys and separators of a tree from left to right.</summary>
internal sealed class OrderCheck(KeyComparer compare)
{
    private byte[] _last = [];
    private int _lastLength = -1;
    private bool _lastWasSeparator;

    public static int Bytes(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => left.SequenceCompareTo(right);

    /// <summary>Takes the next one. Returns whether it is greater than the last, or equal to a separator.</summary>
    public bool Accepts(ReadOnlySpan<byte> next, bool isSeparator = false)
    {
        int order = _lastLength < 0 ? 1 : compare(next, _last.AsSpan(0, _lastLength));
        bool isInOrder = order > 0 || (order == 0 && _lastWasSeparator);
        if (_last.Length < next.Length)
        {
            _last = new byte[next.Length];
        }

        next.CopyTo(_last);
        (_lastLength, _lastWasSeparator) = (next.Length, isSeparator);
        return isInOrder;
    }
}
