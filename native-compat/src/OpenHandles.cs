using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>The databases that the C program has open, so that they can be synced if it exits without closing them.</summary>
internal static partial class OpenHandles
{
    private static readonly HashSet<Db> All = [];

    public static Db Add(Db db)
    {
        lock (All)
        {
            All.Add(db);
        }

        return db;
    }

    /// <summary>Closes a database even if it throws, unless another call is running on it.</summary>
    public static void Close(Db db)
    {
        if (HostHasForked() != 0)
        {
            AppContext.SetSwitch("BerkeleyAccess.HostHasForked", true);
        }

        lock (All)
        {
            All.Remove(db);
        }

        try
        {
            db.Close();
        }
        catch (InvalidOperationException)
        {
            Add(db);
            throw;
        }
    }

    /// <summary>Closes every database, as the process ends. C's handles stay, so that a late call fails cleanly.</summary>
    public static void CloseAll()
    {
        Db[] databases;
        lock (All)
        {
            databases = [.. All];
        }

        foreach (Db db in databases)
        {
            try
            {
                Close(db);
            }
            catch (Exception)
            {
                // Nobody is left to tell, and the others must still be closed.
            }
        }
    }

    [LibraryImport("glue", EntryPoint = "host_has_forked")]
    private static partial int HostHasForked();
}
