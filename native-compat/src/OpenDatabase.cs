using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>What the <c>internal</c> field of a <c>DB</c> refers to.</summary>
internal sealed unsafe class OpenDatabase
{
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

    /// <summary>Registers a database, and returns the handle by which C refers to it.</summary>
    public static nint Add(Db db, Ndbm? ndbm = null)
    {
        OpenDatabase database = new(db, ndbm);
        OpenHandles.Add(db);
        return GCHandle<OpenDatabase>.ToIntPtr(new GCHandle<OpenDatabase>(database));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static OpenDatabase From(nint handle)
    {
        if (handle == 0)
        {
            NativeErrno.Throw(NativeErrno.EINVAL);
        }

        return GCHandle<OpenDatabase>.FromIntPtr(handle).Target;
    }

    /// <summary>Closes a database and frees its handle, unless another call is running on it.</summary>
    public static int Close(nint handle)
    {
        OpenDatabase database = From(handle);
        int result = database.Close();
        if (result != -NativeErrno.EALREADY)
        {
            NativeMemory.Free(database._recordNumber);
            GCHandle<OpenDatabase>.FromIntPtr(handle).Dispose();
        }

        return result;
    }

    /// <summary>Returns a record number in an aligned buffer, which the caller may write to and a get does not change.</summary>
    public Dbt RecordKey(uint number)
    {
        *_recordNumber = number;
        return new Dbt(_recordNumber, sizeof(uint));
    }

    private int Close()
    {
        try
        {
            OpenHandles.Close(Db);
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }
}
