using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>A recno cursor: a record index, adjusted whenever records are inserted or deleted before it.</summary>
internal sealed class RecnoCursor(RecnoMethod method) : AccessCursor
{
    private const long NotSet = -1;
    private const int PieceLength = 256 * 1024;

    // Once the record is deleted, this is the index of the one that followed it.
    private long _index = NotSet;
    private bool _isDeleted;

    private long NextIndex => _isDeleted ? _index : _index + 1;

    public void OnInserted(long index)
    {
        if (index < _index || (index == _index && !_isDeleted))
        {
            _index++;
        }
    }

    public void OnDeleted(long index)
    {
        _isDeleted |= index == _index;
        if (index < _index)
        {
            _index--;
        }
    }

    public void OnCleared()
    {
        if (_index != NotSet)
        {
            (_index, _isDeleted) = (0, true);
        }
    }

    protected internal override DbStatus First(out DbPair pair) => MoveTo(0, out pair);

    protected internal override DbStatus Next(out DbPair pair) => MoveTo(NextIndex, out pair);

    protected internal override DbStatus Last(out DbPair pair) => MoveTo(Math.Max(method.Count() - 1, 0), out pair);

    protected internal override DbStatus Previous(out DbPair pair)
    {
        if (_index == NotSet)
        {
            return Last(out pair);
        }

        // A rollback, or another handle's commit, can leave the cursor beyond the end.
        long before = method.CountUpTo(_index);
        pair = default;
        return before == 0 ? DbStatus.NotFound : MoveTo(before - 1, out pair);
    }

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) =>
        MoveTo(method.IndexOf(key), out pair);

    protected internal override DbStatus Current(out DbPair pair)
    {
        pair = default;
        return _isDeleted ? DbStatus.NotFound : MoveTo(_index, out pair);
    }

    protected internal override bool Replace(ReadOnlySpan<byte> value) =>
        !_isDeleted && method.Exists(_index) && method.Put(_index, value, overwrite: true);

    protected internal override bool Delete() => !_isDeleted && method.Delete(_index);

    protected internal override void Reset() => (_index, _isDeleted) = (NotSet, false);

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        skipped = method.LengthOf(NextIndex) > longest;
        return skipped ? SetCurrent(NextIndex, [], out pair) : Next(out pair);
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        if (_isDeleted)
        {
            base.CopyValue(piece);
            return;
        }

        using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(PieceLength);
        for (int offset = 0, count; (count = method.Read(_index, offset, buffer.Span)) > 0; offset += count)
        {
            piece(buffer.Span[..count]);
        }
    }

    protected override void Close() => method.Unregister(this);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private DbStatus MoveTo(long index, out DbPair pair)
    {
        if (!method.TryRead(index, out ReadOnlySpan<byte> record))
        {
            pair = default;
            return method.MissingStatus;
        }

        return SetCurrent(index, record, out pair);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private DbStatus SetCurrent(long index, ReadOnlySpan<byte> record, out DbPair pair)
    {
        Span<byte> key = method.Context.KeyBuffer.Reserve(sizeof(uint));
        MemoryMarshal.Write(key, method.NumberOf(index));
        (_index, _isDeleted) = (index, false);
        pair = new DbPair(key, record);
        return DbStatus.Success;
    }
}
