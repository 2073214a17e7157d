using System.Runtime.ExceptionServices;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>What the nodes of one open document share.</summary>
internal sealed class DocumentFile : IDisposable
{
    private readonly DocumentOptions _options;
    private readonly NodeTable _nodes;
    private bool _isChanging;

    public DocumentFile(Db db, DocumentOptions options)
    {
        (Db, _options) = (db, options);
        _nodes = new NodeTable(this);
        Trash = new Trash(db, options.CacheSize, _nodes);
        Graph = new Graph(db, Trash);
        Cells = new CellCodec(this, options);
    }

    public Db Db { get; }

    public Graph Graph { get; }

    public Trash Trash { get; }

    public CellCodec Cells { get; }

    /// <summary>Held by every call. A document call makes several handle calls, and no thread may come between them.</summary>
    public Lock CallLock { get; } = new();

    /// <summary>The object to hand to the program. A handle that can free nothing need not remember it.</summary>
    public StoredNode NodeOf(DocumentKind kind, long id) => Db.IsReadOnly ? new(this, kind, id) : _nodes.Get(kind, id);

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

    public DatabaseTransaction BeginTransaction()
    {
        using Lock.Scope scope = CallLock.EnterScope();
        Trash.CatchUp();
        DatabaseTransaction transaction = Db.BeginTransaction();
        try
        {
            Trash.Settle(Graph);
            return transaction;
        }
        catch
        {
            transaction.Dispose();
            throw;
        }
    }

    public void Sync()
    {
        using Lock.Scope scope = CallLock.EnterScope();
        Db.Sync();
        Trash.CatchUp();
        Trash.Settle(Graph);
    }

    public void Dispose()
    {
        using Lock.Scope scope = CallLock.EnterScope();
        using (Trash)
        {
            Db.Dispose();
        }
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

        Trash.CatchUp();
        Trash.SweepIfDue();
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

            Trash.Commit();
        });
        if (stagingError is not null)
        {
            ExceptionDispatchInfo.Throw(stagingError);
        }
    }
}
