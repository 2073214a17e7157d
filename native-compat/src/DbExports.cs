using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>The entry points behind <c>dbopen</c> and the routines of a <c>DB</c>. No exception may escape them.</summary>
internal static unsafe class DbExports
{
    [UnmanagedCallersOnly(EntryPoint = "engine_open")]
    private static int Open(byte* file, int flags, int mode, DatabaseType type, void* info, nint* handle)
    {
        try
        {
            OpenRequest request = new(flags, mode);
            *handle = OpenDatabase.Add(request.Open(CString.ToPath(file), InfoStructs.Read(type, info, request.HashFormat)));
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_close")]
    private static int Close(nint handle)
    {
        try
        {
            return OpenDatabase.Close(handle);
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_close_all")]
    private static int CloseAll()
    {
        try
        {
            OpenHandles.CloseAll();
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_get")]
    private static int Get(nint handle, Dbt* key, Dbt* value, DbFlag flag)
    {
        try
        {
            if (value is null || flag != DbFlag.None)
            {
                return -NativeErrno.EINVAL;
            }

            if (!OpenDatabase.From(handle).Db.TryGet(Dbt.Bytes(key), out ReadOnlySpan<byte> found))
            {
                return ReturnCode(DbStatus.NotFound);
            }

            *value = Dbt.Of(found);
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_put")]
    private static int Put(nint handle, Dbt* key, Dbt* value, DbFlag flag)
    {
        try
        {
            OpenDatabase database = OpenDatabase.From(handle);
            return ReturnCode(database.IsRecno && flag is DbFlag.R_IAFTER or DbFlag.R_IBEFORE or DbFlag.R_CURSOR
                ? PutAndReturnNumber(database, key, Dbt.Bytes(value), flag)
                : database.Db.Put(Dbt.Bytes(key), Dbt.Bytes(value), flag));
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_del")]
    private static int Delete(nint handle, Dbt* key, DbFlag flag)
    {
        try
        {
            return ReturnCode(OpenDatabase.From(handle).Db.Delete(flag == DbFlag.R_CURSOR ? default : Dbt.Bytes(key), flag));
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_seq")]
    private static int Seq(nint handle, Dbt* key, Dbt* value, DbFlag flag)
    {
        try
        {
            if (key is null || value is null)
            {
                return -NativeErrno.EINVAL;
            }

            // The key is an input only with R_CURSOR. Otherwise it may be uninitialized.
            OpenDatabase database = OpenDatabase.From(handle);
            DbStatus status = database.Db.Seq(flag, flag == DbFlag.R_CURSOR ? Dbt.Bytes(key) : default, out DbPair pair);
            if (status != DbStatus.Success)
            {
                return ReturnCode(status);
            }

            if (!database.IsRecno)
            {
                *key = Dbt.Of(pair.Key);
            }
            else if (!pair.Key.IsEmpty)
            {
                *key = database.RecordKey(pair.RecordNumber);
            }

            *value = Dbt.Of(pair.Value);
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_sync")]
    private static int Sync(nint handle, DbFlag flag)
    {
        try
        {
            OpenDatabase.From(handle).Db.Sync(flag);
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_fd")]
    private static int Descriptor(nint handle)
    {
        try
        {
            return OpenDatabase.From(handle).Db.Fd;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    /// <summary>A recno insert, or a put at the cursor. It returns the stored record's number in the key.</summary>
    private static DbStatus PutAndReturnNumber(OpenDatabase database, Dbt* key, ReadOnlySpan<byte> value, DbFlag flag)
    {
        if (flag == DbFlag.R_CURSOR)
        {
            DbStatus replaced = database.Db.Put([], value, flag);
            if (key is not null && database.Db.TryGetCurrent(out DbPair pair) && !pair.Key.IsEmpty)
            {
                *key = database.RecordKey(pair.RecordNumber);
            }

            return replaced;
        }

        uint number = MemoryMarshal.Read<uint>(Dbt.Bytes(key));
        DbStatus inserted = database.Db.Put(number, value, flag);
        *key = database.RecordKey(flag == DbFlag.R_IAFTER ? number + 1 : number);
        return inserted;
    }

    private static int ReturnCode(DbStatus status) => status switch
    {
        DbStatus.Success => 0,
        DbStatus.NoRecordYet => 2,
        _ => 1,
    };
}
