using BerkeleyAccess.Detection;
using BerkeleyAccess.Maintenance;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Dump;

/// <summary>A database that is being loaded. Unless it is committed, disposing it leaves everything as it was.</summary>
internal sealed class LoadTarget : IDisposable
{
    private readonly PendingFile? _newFile;
    private readonly DatabaseTransaction? _transaction;
    private readonly bool _isOwned;

    private LoadTarget(Db db, string name, bool isOwned, PendingFile? newFile)
    {
        (Db, Name, _isOwned, _newFile) = (db, name, isOwned, newFile);
        _transaction = db.InTransaction ? null : db.BeginTransaction();
    }

    public Db Db { get; }

    /// <summary>The name for messages. A new file has a temporary name until it is complete.</summary>
    public string Name { get; }

    public static LoadTarget ForOpenHandle(Db db) => new(db, db.Name, isOwned: false, newFile: null);

    public static LoadTarget Open(string path, DumpHeader header, LoadOptions options)
    {
        long? length = LengthOf(DbmFiles.Locate(path, options.OpenOptions, OpenFlags.ReadWrite));
        DbInfo? info = length > 0 ? options.Info : options.Info is null ? header.ToInfo() : header.ApplyTo(options.Info);
        DbOptions settings = options.OpenOptions ?? new();
        PendingFile? newFile = length is null ? new PendingFile(path, overwrite: false) : null;
        Db? db = null;
        try
        {
            // A new file is synced once, as it is published.
            db = newFile is null
                ? Db.Open(path, OpenFlags.ReadWrite, info, settings)
                : Db.Open(newFile.Path, OpenFlags.ReadWrite, info, settings with { Durability = Durability.ProcessKill });
            return new LoadTarget(db, path, isOwned: true, newFile);
        }
        catch
        {
            db?.Dispose();
            newFile?.Dispose();
            throw;
        }
    }

    /// <summary>Runs the load. Inside the caller's transaction a failure rolls that back, so no partial load commits.</summary>
    public void Change(Action work)
    {
        if (_transaction is null)
        {
            Db.Atomically(work);
        }
        else
        {
            work();
        }
    }

    public void Commit()
    {
        _transaction?.Commit();
        if (_newFile is not null)
        {
            Db.Close();
            _newFile.Publish();
        }
    }

    public void Dispose()
    {
        using PendingFile? newFile = _newFile;
        using Db? db = _isOwned ? Db : null;
        _transaction?.Dispose();
    }

    private static long? LengthOf(string path)
    {
        using IFile? file = IDisk.System.TryOpen(path, OpenFlags.NonBlocking, default, out int errno);
        return file is not null || errno == Errno.NoEntry ? file?.Status.Length : throw Errno.Failure(path, "open", errno);
    }
}
