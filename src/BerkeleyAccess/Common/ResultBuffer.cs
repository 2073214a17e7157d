namespace BerkeleyAccess;

/// <summary>A buffer for an item that does not lie in one page. It is pinned, because C callers point into it.</summary>
internal sealed class ResultBuffer
{
    private const int AlwaysKept = 1 << 20;
    private byte[] _bytes = [];

    /// <summary>Discards the old contents. The caller has checked the length against the file's size.</summary>
    public Span<byte> Reserve(int length)
    {
        // One huge item must not hold its memory for the life of the handle.
        bool isWasteful = _bytes.Length > AlwaysKept && length < _bytes.Length / 8;
        if (length > _bytes.Length || isWasteful)
        {
            int spare = Math.Min(Math.Max(length / 2, 64), Math.Min(AlwaysKept, Array.MaxLength - length));
            _bytes = GC.AllocateUninitializedArray<byte>(length + spare, pinned: true);
        }

        return _bytes.AsSpan(0, length);
    }

    public ReadOnlySpan<byte> Copy(scoped ReadOnlySpan<byte> bytes)
    {
        Span<byte> copy = Reserve(bytes.Length);
        bytes.CopyTo(copy);
        return copy;
    }

    public bool Holds(ReadOnlySpan<byte> bytes) => bytes.Overlaps(_bytes);
}
