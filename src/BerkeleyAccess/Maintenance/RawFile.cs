using BerkeleyAccess.Detection;
using BerkeleyAccess.Formats;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Maintenance;

/// <summary>Gives the bytes and pages of a file's last commit. It needs no access method, and so no valid header.</summary>
internal static class RawFile
{
    /// <summary>Opens the list of a file's sub-databases for writing. Returns null if the file has no such list.</summary>
    public static Db? OpenCatalog(string path, DbOptions? options)
    {
        FileStart start = Read(path, options, context => new FileStart(context.Store));
        return FormatDetector.Recognize(start)?.InfoForCatalog(start) is { } info
            ? Db.Open(path, OpenFlags.ReadWrite, info, options)
            : null;
    }

    public static T Read<T>(string path, DbOptions? options, Func<AccessContext, T> work)
    {
        ArgumentNullException.ThrowIfNull(path);
        options ??= new DbOptions();
        using Store store = Store.OpenWithoutRefresh(DbmFiles.Locate(path, options), OpenFlags.ReadOnly, options);

        // The work is one long call, so the budget never takes frames from under it.
        CallGate gate = new(store.Name);
        gate.Enter();
        using PageCache cache = new(store, gate, privateLimit: 0, options.Budget);
        AccessContext context = new(store, cache, OpenFlags.ReadOnly, options);
        FormatDetector.RequireFile(context);
        store.Pin();
        store.Refresh();
        if (FormatDetector.Recognize(new FileStart(store)) is null)
        {
            store.AllowAppends();
        }

        return work(context);
    }
}
