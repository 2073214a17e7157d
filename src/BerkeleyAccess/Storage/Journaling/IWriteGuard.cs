namespace BerkeleyAccess.Storage;

/// <summary>Keeps the other handles of a file safe from what an <see cref="IWriter"/> does to it.</summary>
internal interface IWriteGuard
{
    /// <summary>Before a commit first touches the file or the journal. Returns its number, and where its records go.</summary>
    (long Commit, long Position) BeginWrites();

    /// <summary>Then: lets the commit go without the file's old contents, unless a snapshot needs them.</summary>
    bool TryGiveUpOldContents();

    /// <summary>The blocks that are about to be overwritten are in the journal, before this position.</summary>
    void OnOldBlocksSaved(long end);
}
