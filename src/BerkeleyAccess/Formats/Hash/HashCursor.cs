using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>A cursor of a hash table. A pair that exists throughout a scan is returned exactly once, despite changes.</summary>
/// <remarks>
/// The cursor keeps a copy of one bucket's keys, and the rank (see <see cref="ScanOrder"/>) at which the next bucket starts.
/// Neither depends on a page, so no change moves a cursor. Pairs are read from their saved locations until the table
/// changes, and then by key. If the format changes, the scan restarts in the new order and skips the keys that it has covered.
/// </remarks>
internal sealed class HashCursor(HashMethod method) : AccessCursor
{
    private const int PieceBytes = 64 << 10;

    private readonly PageCache _cache = method.Context.Cache;
    private readonly KeyHashing _hashing = method.Hashing;
    private readonly List<Progress> _earlierScans = [];
    private KeyBatch _batch = new(method.Context);

    // A move fills this batch, and swaps it with _batch only once nothing can fail.
    private KeyBatch _spare = new(method.Context);
    private int _index;
    private Progress _progress;
    private bool _isAtEnd;
    private bool _isPairDeleted;
    private uint? _userHash;

    private bool IsSet => _batch.Count > 0;

    public void OnDeleted(ReadOnlySpan<byte> key) => _isPairDeleted |= key.SequenceEqual(_batch.Key(_index));

    public void OnCleared() => _isPairDeleted = true;

    protected internal override DbStatus First(out DbPair pair) => Start(int.MaxValue, out pair, out _);

    protected internal override DbStatus Next(out DbPair pair)
    {
        int index = _index + 1;
        if (index < _batch.Count && !_isAtEnd && TryReadInPlace(_batch, index, out pair))
        {
            MoveTo(index);
            return DbStatus.Success;
        }

        return NextSkippingLong(int.MaxValue, out pair, out _);
    }

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        // Copy the key: it may point into one of the bucket's pages, which reading the bucket releases.
        HashedKey sought = _hashing.Prepare(method.Scratch.Copy(key));
        int index = ReadBucketOf(sought, out Progress progress);
        if (index < 0 || !TryRead(_spare, index, int.MaxValue, out pair, out _))
        {
            pair = default;
            return DbStatus.NotFound;
        }

        Begin(index, progress);
        return DbStatus.Success;
    }

    protected internal override DbStatus Current(out DbPair pair)
    {
        // Hash the key now. A put and a delete may follow as one call, and the user's function must not run between them.
        _ = CurrentKey();
        pair = default;
        return !_isPairDeleted && TryRead(_batch, _index, int.MaxValue, out pair, out _) ? DbStatus.Success : DbStatus.NotFound;
    }

    protected internal override bool Replace(ReadOnlySpan<byte> value)
    {
        HashedKey key = CurrentKey();
        return !_isPairDeleted && method.Table.GetValueLength(key) >= 0 && method.Put(key, value, overwrite: true);
    }

    protected internal override bool Delete() => !_isPairDeleted && method.Delete(CurrentKey());

    protected internal override void Reset()
    {
        method.Cursors.Remove(this);
        _batch.Start(0);
        _earlierScans.Clear();
        _isAtEnd = false;
    }

    internal override void ContinueFrom(AccessCursor other)
    {
        HashCursor from = (HashCursor)other;
        _batch.Start(method.Version);
        for (int index = 0; index < from._batch.Count; index++)
        {
            from._batch.Key(index).CopyTo(_batch.Add(from._batch[index].KeyLength, location: default));
        }

        _earlierScans.AddRange(from._earlierScans);
        (_progress, _isAtEnd) = (from._progress, from._isAtEnd);
        MoveTo(from._index);
        if (IsSet)
        {
            method.Cursors.Add(this);
        }
    }

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        if (!IsSet)
        {
            return Start(longest, out pair, out skipped);
        }

        pair = default;
        skipped = false;
        if (_isAtEnd)
        {
            return DbStatus.NotFound;
        }

        int index = ReadFrom(_batch, _index + 1, longest, out pair, out skipped);
        if (index < 0)
        {
            RestartIfFormatChanged();
            Progress progress = _progress;
            while (index < 0 && progress.Rank != ScanOrder.End)
            {
                progress = ReadUnseenKeys(progress);
                index = ReadFrom(_spare, 0, longest, out pair, out skipped);
            }

            if (index < 0)
            {
                _isAtEnd = true;
                return DbStatus.NotFound;
            }

            (_batch, _spare, _progress) = (_spare, _batch, progress);
        }

        MoveTo(index);
        return DbStatus.Success;
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        HashedKey key = CurrentKey();
        using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(PieceBytes);
        for (int offset = 0, count; (count = method.Table.ReadValue(key, offset, buffer.Span)) > 0; offset += count)
        {
            piece(buffer.Span[..count]);
        }
    }

    protected override void Close() => Reset();

    private HashedKey CurrentKey() => new(_batch.Key(_index), _userHash ??= _hashing.Prepare(_batch.Key(_index)).UserHash);

    private void MoveTo(int index) => (_index, _userHash, _isPairDeleted) = (index, null, false);

    /// <summary>Begins a new scan at a pair of the spare batch.</summary>
    private void Begin(int index, Progress progress)
    {
        (_batch, _spare, _progress, _isAtEnd) = (_spare, _batch, progress, false);
        _earlierScans.Clear();
        method.Cursors.Add(this);
        MoveTo(index);
    }

    private DbStatus Start(int longest, out DbPair pair, out bool skipped)
    {
        (HashTable table, EmptyFront front) = (method.Table, method.CurrentFront());
        while (true)
        {
            _spare.Start(method.Version);
            ulong next = table.ReadKeys(table.ScanOrder, front.FirstRank, _spare);
            int index = ReadFrom(_spare, 0, longest, out pair, out skipped);
            if (index >= 0)
            {
                Begin(index, new Progress(table.ScanOrder, next));
                return DbStatus.Success;
            }

            if (next == ScanOrder.End)
            {
                return DbStatus.NotFound;
            }

            front.ExtendTo(next);
        }
    }

    private void RestartIfFormatChanged()
    {
        if (_progress.Rank != ScanOrder.End && !method.Table.CanScanIn(_progress.Order))
        {
            _earlierScans.Add(_progress);
            _progress = new Progress(method.Table.ScanOrder, 0);
        }
    }

    /// <summary>Fills the spare batch with a key's bucket, and returns the key's index there, or -1.</summary>
    private int ReadBucketOf(HashedKey key, out Progress progress)
    {
        ScanOrder order = method.Table.ScanOrder;
        _spare.Start(method.Version);
        progress = new Progress(order, method.Table.ReadKeys(order, order.RankOf(key, _hashing), _spare));
        int index = _spare.Count - 1;
        while (index >= 0 && !_spare.Key(index).SequenceEqual(key.Bytes))
        {
            index--;
        }

        return index;
    }

    /// <summary>Fills the spare batch with the next bucket's keys, less those that the scan has covered.</summary>
    private Progress ReadUnseenKeys(Progress from)
    {
        _spare.Start(method.Version);
        ulong next = method.Table.ReadKeys(from.Order, from.Rank, _spare);
        if (_spare.HasOtherRanks || _earlierScans.Count > 0)
        {
            KeepOnlyUnseen(from, next);
        }

        return new Progress(from.Order, next);
    }

    private void KeepOnlyUnseen(Progress from, ulong end)
    {
        int kept = 0;
        for (int index = 0; index < _spare.Count; index++)
        {
            HashedKey key = _hashing.Prepare(_spare.Key(index));
            ulong rank = from.Order.RankOf(key, _hashing);
            if (rank >= from.Rank && rank < end && !WasCoveredEarlier(key))
            {
                _spare.Move(index, kept++);
            }
        }

        _spare.Truncate(kept);
    }

    private bool WasCoveredEarlier(HashedKey key)
    {
        foreach (Progress earlier in _earlierScans)
        {
            if (earlier.Order.RankOf(key, _hashing) < earlier.Rank)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Reads the first pair from an index on that is still there, and returns its index, or -1.</summary>
    private int ReadFrom(KeyBatch batch, int index, int longest, out DbPair pair, out bool skipped)
    {
        for (; index < batch.Count; index++)
        {
            if (TryRead(batch, index, longest, out pair, out skipped))
            {
                return index;
            }
        }

        pair = default;
        skipped = false;
        return -1;
    }

    private bool TryRead(KeyBatch batch, int index, int longest, out DbPair pair, out bool skipped)
    {
        skipped = false;
        if (TryReadInPlace(batch, index, out pair))
        {
            return true;
        }

        HashedKey key = _hashing.Prepare(batch.Key(index));
        ReadOnlySpan<byte> value = default;
        skipped = longest < int.MaxValue && method.Table.GetValueLength(key) > longest;
        if (!skipped && !method.Table.TryGet(key, out value))
        {
            return false;
        }

        pair = new DbPair(method.Context.KeyBuffer.Copy(key.Bytes), value);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryReadInPlace(KeyBatch batch, int index, out DbPair pair)
    {
        ref readonly KeyBatch.Entry entry = ref batch[index];
        if (entry.Location.Page == 0 || batch.Version != method.Version)
        {
            pair = default;
            return false;
        }

        Span<byte> page = _cache.Get(entry.Location.Page).Bytes;
        PairLocation location = entry.Location;
        pair = new DbPair(
            page.Slice(location.KeyOffset, entry.KeyLength), page.Slice(location.ValueOffset, location.ValueLength));
        return true;
    }

    /// <summary>Every key below <paramref name="Rank"/> has been returned, or is in the batch.</summary>
    private readonly record struct Progress(ScanOrder Order, ulong Rank);
}
