using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// Stops a commit from overwriting others' changes to a flat file where the write lock cannot: editors do not take the lock, and
/// a snapshot does not reload when it takes it.
/// </summary>
internal sealed class ConflictDetector(Pager source, bool isSnapshot)
{
    private readonly long _commitsAtOpen = source.OthersCommits;

    /// <summary>Call before the first edit after a commit, so that a conflict is reported before any work can be lost.</summary>
    public void BeforeEdits()
    {
        if (source.IsReplaced)
        {
            throw Conflict("another program has put a new file in its place. Open it again.");
        }

        if (isSnapshot && source.OthersCommits > _commitsAtOpen)
        {
            throw Conflict("another handle has committed changes that this snapshot would undo. Open it again.");
        }
    }

    public void BeforeWriteBack(bool isEdited)
    {
        bool isOverwritten = source.NoticeOverwrite();
        if (!isEdited)
        {
            return;
        }

        BeforeEdits();
        if (isOverwritten && !isSnapshot)
        {
            throw Conflict("another program wrote it after this handle's first edit, and its version stays.");
        }

        // recno(3) allows any change to a snapshot's source. The write-back needs only its current length.
        if (isOverwritten)
        {
            source.Refresh();
        }
    }

    private DatabaseException Conflict(string why) => new(DbError.Conflict, $"{source.Name}: {why}");
}
