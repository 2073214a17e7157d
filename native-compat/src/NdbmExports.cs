using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>The entry points behind <c>dbm_*</c>. Each returns 1 for a missing key, or an insert's existing one.</summary>
internal static unsafe class NdbmExports
{
    [UnmanagedCallersOnly(EntryPoint = "engine_dbm_open")]
    private static int Open(byte* basePath, int flags, int mode, nint* handle)
    {
        try
        {
            OpenRequest request = new(OpenRequest.WithReadAccess(flags), mode);
            HashInfo info = Ndbm.DefaultInfo with { Format = request.HashFormat };
            Ndbm ndbm = Ndbm.Open(CString.ToPath(basePath)!, request.Flags, info, request.Options);
            *handle = OpenDatabase.Add(ndbm.Database, ndbm);
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_dbm_fetch")]
    private static int Fetch(nint handle, Dbt* key, Dbt* value)
    {
        try
        {
            return SetResult(OpenDatabase.From(handle).Ndbm.TryFetch(Dbt.Bytes(key), out ReadOnlySpan<byte> found), found, value);
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_dbm_store")]
    private static int Store(nint handle, Dbt* key, Dbt* value, int mode)
    {
        try
        {
            // db 1.85 replaces for any mode but DBM_INSERT, and old programs rely on that.
            StoreMode how = mode == (int)StoreMode.Insert ? StoreMode.Insert : StoreMode.Replace;
            return OpenDatabase.From(handle).Ndbm.Store(Dbt.Bytes(key), Dbt.Bytes(value), how) ? 0 : 1;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_dbm_delete")]
    private static int Delete(nint handle, Dbt* key)
    {
        try
        {
            return OpenDatabase.From(handle).Ndbm.Delete(Dbt.Bytes(key)) ? 0 : 1;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_dbm_key")]
    private static int Key(nint handle, int isFirst, Dbt* key)
    {
        try
        {
            Ndbm ndbm = OpenDatabase.From(handle).Ndbm;
            return SetResult(isFirst != 0 ? ndbm.FirstKey(out ReadOnlySpan<byte> found) : ndbm.NextKey(out found), found, key);
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    private static int SetResult(bool isFound, ReadOnlySpan<byte> bytes, Dbt* result)
    {
        *result = isFound ? Dbt.Of(bytes) : default;
        return isFound ? 0 : 1;
    }
}
