using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// A recno cursor. It follows its record through its own handle's changes. After another's it keeps its number, and changes the
/// record there only if that is still the one that it stood on.
/// </summary>
internal sealed class RecnoCursor(RecnoMethod method) : ShiftingCursor(method.Context, method.Cursors)
{
    private const int PieceLength = 256 * 1024;

    // Null while the place is certain to be that of the record that it stood on.
    private NearbyRecords? _neighbours;

    public override void NoteNeighbours()
    {
        if (LastPlace is { Index: >= 0, IsDeleted: false })
        {
            _neighbours ??= NearbyRecords.Around(method, LastPlace.Index);
        }
    }

    public override void OnRenumbered() => _neighbours ??= NearbyRecords.Unknown;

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
        return LastPlace != NotSet && MoveTo(LastPlace.Index - 1, out pair) == DbStatus.Success
            ? DbStatus.Success
            : Last(out pair);
    }

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) =>
        MoveTo(method.IndexOf(key), out pair);

    protected internal override DbStatus Current(out DbPair pair)
    {
        pair = default;
        return Place.IsDeleted ? DbStatus.NotFound : MoveTo(LastPlace.Index, out pair);
    }

    protected internal override bool Replace(ReadOnlySpan<byte> value) =>
        IsOnItsRecord() && method.Put(LastPlace.Index, value, overwrite: true);

    protected internal override bool Delete() => IsOnItsRecord() && method.Delete(LastPlace.Index);

    protected internal override void Reset() => Settle(NotSet);

    internal override DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        skipped = method.LengthOf(Place.NextIndex) > longest;
        return skipped ? SetCurrent(LastPlace.NextIndex, [], out pair) : Next(out pair);
    }

    internal override void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        if (Place.IsDeleted)
        {
            return;
        }

        using SpanOwner<byte> buffer = SpanOwner<byte>.Allocate(PieceLength);
        for (int offset = 0, count; (count = method.Read(LastPlace.Index, offset, buffer.Span)) > 0; offset += count)
        {
            piece(buffer.Span[..count]);
        }
    }

    /// <summary>False if this handle has deleted the record.</summary>
    private bool IsOnItsRecord()
    {
        if (Place.IsDeleted)
        {
            return false;
        }

        // This comes first, because it may count the records again.
        bool exists = method.Exists(LastPlace.Index);
        if (!exists || _neighbours?.IsAround(method, LastPlace.Index) == false)
        {
            throw Conflict($"others have changed the file, and record {LastPlace.Index + 1} may no longer be the cursor's");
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
        Settle(new Place(index, IsDeleted: false));
        pair = new DbPair(key, record);
        return DbStatus.Success;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Settle(Place place)
    {
        StandAt(place);
        _neighbours = null;
    }
}
