using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>A cursor that follows its record while its own handle renumbers the records, and when that is rolled back.</summary>
internal abstract class ShiftingCursor(AccessContext context, OpenCursors cursors) : AccessCursor
{
    protected static readonly Place NotSet = new(-1, IsDeleted: false);

    // Where the last move or commit left it, and after how many shifts. Null until the next shift, while that is still here.
    private (Place Place, long Shifts)? _anchor;
    private bool _isLost;

    protected Place Place => _isLost ? throw Conflict("the cursor moved among changes that have been rolled back") : LastPlace;

    /// <summary>As <see cref="Place"/>, even if that is lost.</summary>
    protected Place LastPlace { get; private set; } = NotSet;

    public void OnShifted(long index, bool isInsert) =>
        Shift(isInsert ? LastPlace.AfterInsert(index) : LastPlace.AfterDelete(index));

    public void OnCleared() => Shift(LastPlace == NotSet ? NotSet : new Place(0, IsDeleted: true));

    public void OnCommitted() => _anchor = null;

    public void OnRolledBack()
    {
        (Place place, long shifts) = _anchor ?? (LastPlace, cursors.Shifts);
        Place? before = place == NotSet ? NotSet : cursors.Undo(place, shifts);
        (LastPlace, _anchor) = (before ?? LastPlace, null);
        _isLost |= before is null;
    }

    /// <inheritdoc cref="OpenCursors.BeforeReload"/>
    public abstract void NoteNeighbours();

    /// <inheritdoc cref="OpenCursors.OnRenumbered"/>
    public abstract void OnRenumbered();

    protected override void Close() => cursors.Remove(this);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected void StandAt(Place place) => (LastPlace, _anchor, _isLost) = (place, null, false);

    protected void StandWith(ShiftingCursor other) =>
        (LastPlace, _anchor, _isLost) = (other.LastPlace, other._anchor, other._isLost);

    protected DatabaseException Conflict(string why) =>
        new(DbError.Conflict, $"{context.Name}: {why}. Move the cursor to a record again.");

    private void Shift(Place place)
    {
        _anchor ??= (LastPlace, cursors.Shifts - 1);
        LastPlace = place;
    }
}
