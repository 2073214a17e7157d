using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// Keeps a sync from undoing what others wrote to a flat file, where the writer's turn does not: editors take no turn, and a
/// snapshot does not catch up when it takes one.
/// </summary>
/// <param name="source">The file, opened for writing.</param>
/// <param name="isSnapshot">Whether a sync writes all of the file from a copy.</param>
internal sealed class ConflictDetector(FileStore source, bool isSnapshot)
{
    private readonly long _commitsAtOpen = source.OthersCommits;

    /// <summary>Before the first edit since a sync, so that a handle that cannot sync says so while nothing is at stake.</summary>
    public void BeforeEdits()
    {
        if (source.IsReplaced)
        {
            throw Conflict("another program has put a new file in its place. Open it again.");
        }

        if (isSnapshot && source.OthersCommits > _commitsAtOpen)
        {
            throw Conflict("another handle has synced changes that this snapshot would undo. Open it again.");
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

        // recno(3) lets a program do as it likes with a snapshot's source. All that is needed is its present length.
        if (isOverwritten)
        {
            source.Refresh();
        }
    }

    private DatabaseException Conflict(string why) => new(DbError.Conflict, $"{source.Name}: {why}");
}
