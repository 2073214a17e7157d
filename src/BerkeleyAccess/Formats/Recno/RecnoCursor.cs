using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// A recno cursor. It follows its record through its own handle's changes. After another's it keeps its number, and changes the
/// record there only if that is still the one that it stood on.
/// </summary>
internal sealed class RecnoCursor(RecnoMethod method) : AccessCursor
{
    private const int PieceLength = 256 * 1024;

    private static readonly Place NotSet = new(-1, IsDeleted: false);

    private Place _place = NotSet;

    // Where the last move or commit left it, and after how many shifts. Null until the next shift, while that is still here.
    private (Place Place, long Shifts)? _anchor;

    // Null while the place is certain to be that of the record that it stood on.
    private NearbyRecords? _neighbours;
    private bool _isLost;

    private Place Place => _isLost ? throw Conflict("the cursor moved among changes that have been rolled back") : _place;

    public void OnShifted(long index, bool isInsert) => Shift(isInsert ? _place.AfterInsert(index) : _place.AfterDelete(index));

    public void OnCleared() => Shift(_place == NotSet ? NotSet : new Place(0, IsDeleted: true));

    public void OnCommitted() => _anchor = null;

    public void OnRolledBack()
    {
        (Place place, long shifts) = _anchor ?? (_place, method.Cursors.Shifts);
        Place? before = place == NotSet ? NotSet : method.Cursors.Undo(place, shifts);
        (_place, _anchor) = (before ?? _place, null);
        _isLost |= before is null;
    }

    public void NoteNeighbours()
    {
        if (_place is { Index: >= 0, IsDeleted: false })
        {
            _neighbours ??= NearbyRecords.Around(method, _place.Index);
        }
    }

    public void OnRenumbered() => _neighbours ??= NearbyRecords.Unknown;

    protected internal override DbStatus First(out DbPair pair) => MoveTo(0, out pair);

    protected internal override DbStatus Next(out DbPair pair) => MoveTo(Place.NextIndex, out pair);

    protected internal override DbStatus Last(out DbPair pair) => MoveTo(Math.Max(method.Count() - 1, 0), out pair);

    protected internal override DbStatus Previous(out DbPair pair)
    {
        if (Place.Index == 0)
        {
            pair = default;
            return DbStatus.NotFound;
        }

        // Another's change can leave the cursor beyond the end.
        return _place != NotSet && MoveTo(_place.Index - 1, out pair) == DbStatus.Success ? DbStatus.Success : Last(out pair);
    }

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) =>
        MoveTo(method.IndexOf(key), out pair);

    protected internal override DbStatus Current(out DbPair pair)
    {
        pair = default;
        return Place.IsDeleted ? DbStatus.NotFound : MoveTo(_place.Index, out pair);
    }

    protected internal override bool Replace(ReadOnlySpan<byte> value) =>
        IsOnItsRecord() && method.Put(_place.Index, value, overwrite: true);

    protected internal override bool Delete() => IsOnItsRecord() && method.Delete(_place.Index);

    protected internal override void Reset() => StandAt(NotSet);

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        skipped = method.LengthOf(Place.NextIndex) > longest;
        return skipped ? SetCurrent(_place.NextIndex, [], out pair) : Next(out pair);
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        if (Place.IsDeleted)
        {
            return;
        }

        using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(PieceLength);
        for (int offset = 0, count; (count = method.Read(_place.Index, offset, buffer.Span)) > 0; offset += count)
        {
            piece(buffer.Span[..count]);
        }
    }

    protected override void Close() => method.Cursors.Remove(this);

    private void Shift(Place place)
    {
        _anchor ??= (_place, method.Cursors.Shifts - 1);
        _place = place;
    }

    /// <summary>False if this handle has deleted the record.</summary>
    private bool IsOnItsRecord()
    {
        if (Place.IsDeleted)
        {
            return false;
        }

        // This comes first, because it may count the records again.
        bool exists = method.Exists(_place.Index);
        if (!exists || _neighbours?.IsAround(method, _place.Index) == false)
        {
            throw Conflict($"others have changed the file, and record {_place.Index + 1} may no longer be the cursor's");
        }

        _neighbours = null;
        return true;
    }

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
        StandAt(new Place(index, IsDeleted: false));
        pair = new DbPair(key, record);
        return DbStatus.Success;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void StandAt(Place place) => (_place, _anchor, _neighbours, _isLost) = (place, null, null, false);

    private DatabaseException Conflict(string why) =>
        new(DbError.Conflict, $"{method.Context.Name}: {why}. Move the cursor to a record again.");
}
