using System.Runtime.ExceptionServices;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>What the nodes of one open document share.</summary>
internal sealed class DocumentFile
{
    private bool _isChanging;

    public DocumentFile(Db db, DocumentOptions options)
    {
        Db = db;
        Graph = new Graph(db);
        Cells = new CellCodec(this, options);
    }

    public Db Db { get; }

    public Graph Graph { get; }

    public CellCodec Cells { get; }

    /// <summary>
    /// Held by every call. The handle notices two threads only within one of its own calls, and ours make several.
    /// </summary>
    public Lock Turn { get; } = new();

    /// <summary>Makes several reads of the btree that agree with each other.</summary>
    public T Read<T>(Func<T> work)
    {
        using Lock.Scope turn = Turn.EnterScope();
        using DbLock steady = Db.LockShared();
        return work();
    }

    /// <summary>Makes several changes to the btree as one, under the writer's turn.</summary>
    public void Change(Action work)
    {
        using Lock.Scope turn = Turn.EnterScope();
        if (_isChanging)
        {
            work();
            return;
        }

        Exception? refused = null;
        Db.Atomically(() =>
        {
            _isChanging = true;
            try
            {
                work();
            }
            catch (Refusal refusal)
            {
                refused = refusal.InnerException;
            }
            finally
            {
                _isChanging = false;
            }
        });
        if (refused is not null)
        {
            ExceptionDispatchInfo.Throw(refused);
        }
    }
}
