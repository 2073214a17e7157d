using System.Runtime.ExceptionServices;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>What the nodes of one open document share.</summary>
internal sealed class DocumentFile
{
    private readonly DocumentOptions _options;
    private bool _isChanging;

    public DocumentFile(Db db, DocumentOptions options)
    {
        (Db, _options) = (db, options);
        Graph = new Graph(db);
        Cells = new CellCodec(this, options);
    }

    public Db Db { get; }

    public Graph Graph { get; }

    public CellCodec Cells { get; }

    /// <summary>Held by every call. A document call makes several handle calls, and no thread may come between them.</summary>
    public Lock CallLock { get; } = new();

    /// <summary>Makes several reads of the btree that all see one state.</summary>
    public T Read<T>(Func<T> work)
    {
        using Lock.Scope scope = CallLock.EnterScope();
        using DbLock readLock = Db.PinCommit();
        return work();
    }

    public DocumentFile OpenSnapshot()
    {
        using Lock.Scope scope = CallLock.EnterScope();
        return new DocumentFile(Db.OpenSnapshot(), _options);
    }

    /// <summary>Makes several changes to the btree as one, under the write lock.</summary>
    public void Change(Action work)
    {
        using Lock.Scope scope = CallLock.EnterScope();
        if (_isChanging)
        {
            work();
            return;
        }

        Exception? stagingError = null;
        Db.Atomically(() =>
        {
            _isChanging = true;
            try
            {
                work();
            }
            catch (StagingException error)
            {
                // Staging has cleaned up. Throwing here would also roll back the caller's earlier changes.
                stagingError = error.InnerException;
            }
            finally
            {
                _isChanging = false;
            }
        });
        if (stagingError is not null)
        {
            ExceptionDispatchInfo.Throw(stagingError);
        }
    }
}
