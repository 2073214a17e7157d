namespace BerkeleyAccess.Formats.Recno;

/// <summary>Where a cursor is. Once its record is deleted, the index is that of the one that followed it.</summary>
internal readonly record struct Place(long Index, bool IsDeleted)
{
    public long NextIndex => IsDeleted ? Index : Index + 1;

    public Place AfterInsert(long index) => index < NextIndex ? this with { Index = Index + 1 } : this;

    public Place AfterDelete(long index) => new(index < Index ? Index - 1 : Index, IsDeleted || index == Index);
}

/// <summary>Keeps a handle's cursors on their records through its inserts and deletes, and through a rollback of those.</summary>
internal sealed class OpenCursors
{
    private const int MaxLogged = 1 << 16;

    private readonly List<ShiftingCursor> _cursors = [];

    // The first of the shifts since the last commit.
    private readonly List<(uint Index, bool IsInsert)> _log = [];

    /// <summary>How many times records have been renumbered since the last commit.</summary>
    public long Shifts { get; private set; }

    public void Add(ShiftingCursor cursor) => _cursors.Add(cursor);

    public void Remove(ShiftingCursor cursor) => _cursors.Remove(cursor);

    public void OnShifted(long index, bool isInsert)
    {
        if (Shifts++ == _log.Count && _log.Count < MaxLogged)
        {
            _log.Add(((uint)index, isInsert));
        }

        foreach (ShiftingCursor cursor in _cursors)
        {
            cursor.OnShifted(index, isInsert);
        }
    }

    public void OnCleared()
    {
        Shifts++;
        _cursors.ForEach(static cursor => cursor.OnCleared());
    }

    public void OnCommitted()
    {
        _cursors.ForEach(static cursor => cursor.OnCommitted());
        ForgetShifts();
    }

    public void OnRolledBack()
    {
        _cursors.ForEach(static cursor => cursor.OnRolledBack());
        ForgetShifts();
    }

    /// <summary>Others may have renumbered the records. What is in memory is still as it was.</summary>
    public void BeforeReload() => _cursors.ForEach(static cursor => cursor.NoteNeighbours());

    /// <summary>The records have been renumbered, and nothing says how.</summary>
    public void OnRenumbered() => _cursors.ForEach(static cursor => cursor.OnRenumbered());

    /// <summary>Where a place was before the first so many shifts, or null if they are not all in the log.</summary>
    public Place? Undo(Place place, long shifts)
    {
        if (shifts > _log.Count)
        {
            return null;
        }

        for (int at = (int)shifts - 1; at >= 0; at--)
        {
            place = _log[at].IsInsert ? place.AfterDelete(_log[at].Index) : place.AfterInsert(_log[at].Index);
        }

        return place;
    }

    private void ForgetShifts()
    {
        Shifts = 0;
        _log.Clear();
    }
}
