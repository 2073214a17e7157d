namespace BerkeleyAccess;

/// <summary>What the cursors of the Sleepycat formats add to an <see cref="AccessCursor"/>.</summary>
internal interface ISearchingCursor
{
    /// <summary>Moves to a value of a key: the first that is not less if they are sorted, and else the first equal one.</summary>
    DbStatus Seek(scoped ReadOnlySpan<byte> key, scoped ReadOnlySpan<byte> value, out DbPair pair);

    DbStatus SeekRecord(uint number, out DbPair pair);

    /// <summary>The number of the cursor's pair, or 0 if that has been deleted. The cursor is set.</summary>
    uint GetRecordNumber();

    /// <summary>Takes the position of another cursor of the same method. It reads no page.</summary>
    void MoveTo(ISearchingCursor other);
}
