using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

[module: SkipLocalsInit]

namespace BerkeleyAccess.Native;

/// <summary>C's <c>DBT</c>: a key or a value.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly unsafe struct Dbt(void* data, nuint size)
{
    private readonly void* _data = data;
    private readonly nuint _size = size;

    /// <summary>The address of an empty item. It cannot be null, because ndbm's callers take null for "absent".</summary>
    private static void* EmptyData => Unsafe.AsPointer(ref MemoryMarshal.GetReference("\0\0\0\0\0\0\0\0"u8));

    /// <summary>Points at bytes that do not move: a result of the engine, or a span that the caller has fixed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dbt Of(ReadOnlySpan<byte> bytes) =>
        new(bytes.IsEmpty ? EmptyData : Unsafe.AsPointer(ref MemoryMarshal.GetReference(bytes)), (uint)bytes.Length);

    /// <summary>The bytes of a caller's argument.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> Bytes(Dbt* item)
    {
        if (item is null || (item->_data is null && item->_size != 0))
        {
            NativeErrno.Throw(NativeErrno.EINVAL);
        }

        if (item->_size > Db.MaxItemLength)
        {
            NativeErrno.Throw(NativeErrno.EFBIG);
        }

        return new ReadOnlySpan<byte>(item->_data, (int)item->_size);
    }
}
