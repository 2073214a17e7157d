namespace BerkeleyAccess;

/// <summary>What a writable recno adds to an <see cref="AccessMethod"/>.</summary>
internal interface INumberedRecords
{
    /// <summary>Stores a record under a number, and moves that record and the later ones up by one.</summary>
    void InsertRecord(uint number, ReadOnlySpan<byte> value);
}
