using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>What the <c>internal</c> field of a <c>DB</c> refers to.</summary>
internal sealed unsafe class OpenDatabase
{
    private static readonly HashSet<OpenDatabase> All = [];

    private readonly Ndbm? _ndbm;
    private readonly uint* _recordNumber;

    private OpenDatabase(Db db, Ndbm? ndbm)
    {
        Db = db;
        _ndbm = ndbm;
        IsRecno = db.Type == DatabaseType.Recno;
        _recordNumber = IsRecno ? (uint*)NativeMemory.Alloc(sizeof(uint)) : null;
    }

    public Db Db { get; }

    public bool IsRecno { get; }

    public Ndbm Ndbm => _ndbm ?? throw new ArgumentException("The handle does not come from dbm_open.");

    /// <summary>Gives the handle by which C refers to a database.</summary>
    public static nint Add(Db db, Ndbm? ndbm = null)
    {
        OpenDatabase database = new(db, ndbm);
        lock (All)
        {
            All.Add(database);
        }

        return GCHandle<OpenDatabase>.ToIntPtr(new GCHandle<OpenDatabase>(database));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static OpenDatabase From(nint handle)
    {
        if (handle == 0)
        {
            Errno.Throw(Errno.EINVAL);
        }

        return GCHandle<OpenDatabase>.FromIntPtr(handle).Target;
    }

    /// <summary>Closes a database, and frees its handle unless that is in the middle of a call.</summary>
    public static int Close(nint handle)
    {
        OpenDatabase database = From(handle);
        int answer = database.Close();
        if (answer != -Errno.EALREADY)
        {
            lock (All)
            {
                All.Remove(database);
            }

            NativeMemory.Free(database._recordNumber);
            GCHandle<OpenDatabase>.FromIntPtr(handle).Dispose();
        }

        return answer;
    }

    /// <summary>Closes every database, as the process ends. The handles stay, so that a late call fails cleanly.</summary>
    public static void CloseAll()
    {
        OpenDatabase[] databases;
        lock (All)
        {
            databases = [.. All];
        }

        foreach (OpenDatabase database in databases)
        {
            _ = database.Close();
        }
    }

    /// <summary>A record number as a result: aligned, the caller's to overwrite, and untouched by a get.</summary>
    public Dbt RecordKey(uint number)
    {
        *_recordNumber = number;
        return new Dbt(_recordNumber, sizeof(uint));
    }

    private int Close()
    {
        try
        {
            Db.Close();
            return 0;
        }
        catch (Exception failure)
        {
            return -Errno.Of(failure);
        }
    }
}
