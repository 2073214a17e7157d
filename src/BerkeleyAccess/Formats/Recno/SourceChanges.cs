using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>Finds how much of a source is as it was, after others have written to it.</summary>
/// <remarks>
/// Other handles list the blocks that they change. Other programs do not, and only reading everything again would prove that one
/// has merely appended. Short of that, a file that has grown is compared with samples of its old bytes.
/// </remarks>
internal sealed class SourceChanges(Store store)
{
    private readonly List<long> _blocks = [];
    private readonly Sample _first = new(), _latest = new();
    private FileVersion _version = store.Version;

    /// <summary>The length of the source as it is known.</summary>
    public long Length { get; private set; } = store.Length;

    /// <summary>Without a journal, even a rollback leaves changes.</summary>
    public bool AreLikely => store.Version != _version || !store.IsCrashSafe;

    /// <summary>Takes samples of bytes that were just read.</summary>
    public void OnRead(long offset, ReadOnlySpan<byte> bytes)
    {
        // Under a lock the store does not check its reads against other programs' writes, so the bytes may not be the old ones.
        if (bytes.IsEmpty || store.State is not (StoreState.Unlocked or StoreState.Pinned))
        {
            return;
        }

        _latest.Add(offset, bytes);
        if (offset == 0)
        {
            _first.Add(0, bytes[..Math.Min(bytes.Length, Sample.Capacity)]);
        }
    }

    /// <summary>The offset before which no byte has changed, or null if that is not known.</summary>
    public long? FindFirst() => store.TryListChanges(_version, _blocks)
        ? Math.Min(_blocks.Count > 0 ? _blocks.Min() * Blocks.Size : Length, Length)
        : null;

    /// <summary>Whether the source has grown, and nothing shows a change before an offset that was read up to.</summary>
    public bool LookLikeAnAppend(long readUpTo) =>
        store.Length > Length && _first.End > 0 && _latest.End >= readUpTo && _first.IsIn(store) && _latest.IsIn(store);

    public void DropSamplesFrom(long offset)
    {
        _first.CutAt(offset);
        _latest.CutAt(offset);
    }

    /// <summary>Takes the store's present contents as known.</summary>
    public void Accept() => (_version, Length) = (store.Version, store.Length);

    /// <summary>The last bytes of a range that was read.</summary>
    private sealed class Sample
    {
        public const int Capacity = 1024;

        private readonly byte[] _bytes = new byte[Capacity];
        private long _start;

        public long End { get; private set; }

        public void Add(long offset, ReadOnlySpan<byte> bytes)
        {
            long end = offset + bytes.Length;
            long start = Math.Max(end - Capacity, offset >= _start && offset <= End ? _start : offset);
            int kept = (int)Math.Max(offset - start, 0);
            _bytes.AsSpan(kept > 0 ? (int)(start - _start) : 0, kept).CopyTo(_bytes);
            bytes[^((int)(end - start) - kept)..].CopyTo(_bytes.AsSpan(kept));
            (_start, End) = (start, end);
        }

        public void CutAt(long offset) => (_start, End) = offset > _start ? (_start, Math.Min(End, offset)) : (0, 0);

        public bool IsIn(Store store)
        {
            Span<byte> now = stackalloc byte[(int)(End - _start)];
            return store.Read(now, _start) == now.Length && _bytes.AsSpan().StartsWith(now);
        }
    }
}
