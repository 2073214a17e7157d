using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Native;

/// <summary>The entry points behind <c>mpool_*</c>.</summary>
internal static unsafe class MpoolExports
{
    private const uint Dirty = 1;

    [UnmanagedCallersOnly(EntryPoint = "engine_mpool_open")]
    private static int Open(int descriptor, uint pageSize, uint cachedPages, nint* handle)
    {
        try
        {
            // To mpool 0 means the smallest cache, but to PagePool it means the shared budget.
            int size = int.CreateSaturating(pageSize);
            SafeFileHandle file = new(descriptor, ownsHandle: false);
            OpenPool pool = new(PagePool.Open(file, size, Math.Max(cachedPages, 1L) * size));
            *handle = GCHandle<OpenPool>.ToIntPtr(new GCHandle<OpenPool>(pool));
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "engine_mpool_filter")]
    private static int Filter(nint handle, nint pageIn, nint pageOut, nint cookie) =>
        Call(handle, (pageIn, pageOut, cookie), static (open, filters) => open.Pool.SetFilters(
            Callbacks.Filter(filters.pageIn, filters.cookie), Callbacks.Filter(filters.pageOut, filters.cookie)));

    [UnmanagedCallersOnly(EntryPoint = "engine_mpool_new")]
    private static int New(nint handle, nint number, nint address) => number == 0
        ? -NativeErrno.EINVAL
        : Call(handle, (number, address), static (open, results) =>
        {
            Page page = open.Pool.New();
            *(uint*)results.number = page.Number;
            *(nint*)results.address = open.Pin(page);
        });

    [UnmanagedCallersOnly(EntryPoint = "engine_mpool_get")]
    private static int Get(nint handle, uint number, nint address) =>
        Call(handle, (number, address), static (open, get) => *(nint*)get.address = open.Pin(open.Pool.Get(get.number)));

    [UnmanagedCallersOnly(EntryPoint = "engine_mpool_put")]
    private static int Put(nint handle, nint address, uint flags) =>
        Call(handle, (address, flags), static (open, put) => open.Unpin(put.address, (put.flags & Dirty) != 0));

    [UnmanagedCallersOnly(EntryPoint = "engine_mpool_sync")]
    private static int Sync(nint handle) => Call(handle, 0, static (open, _) => open.Pool.Sync());

    [UnmanagedCallersOnly(EntryPoint = "engine_mpool_close")]
    private static int Close(nint handle) => Call(handle, handle, static (open, handle) =>
    {
        open.Pool.Dispose();
        GCHandle<OpenPool>.FromIntPtr(handle).Dispose();
    });

    private static int Call<TArguments>(nint handle, TArguments arguments, Action<OpenPool, TArguments> call)
    {
        try
        {
            call(OpenPool.From(handle), arguments);
            return 0;
        }
        catch (Exception failure)
        {
            return -NativeErrno.Of(failure);
        }
    }
}
