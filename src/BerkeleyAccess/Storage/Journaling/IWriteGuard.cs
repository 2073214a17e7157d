namespace BerkeleyAccess.Storage;

/// <summary>Keeps the other handles of a file safe from what an <see cref="IWriter"/> does to it.</summary>
internal interface IWriteGuard
{
    /// <summary>Before a commit first touches the file or the journal. Returns its number, and where its records go.</summary>
    (long Commit, long Position) BeginWrites();

    /// <summary>The blocks that are about to be overwritten are in the journal, before this position.</summary>
    void OnOldBlocksSaved(long end);
}
