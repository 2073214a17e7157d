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

    /// <summary>Where an empty item points. It must not be null, which to ndbm's callers means "absent".</summary>
    private static void* Nothing => Unsafe.AsPointer(ref MemoryMarshal.GetReference("\0\0\0\0\0\0\0\0"u8));

    /// <summary>Points at bytes that do not move: a result of the engine, or a span that the caller has fixed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dbt Of(ReadOnlySpan<byte> bytes) =>
        new(bytes.IsEmpty ? Nothing : Unsafe.AsPointer(ref MemoryMarshal.GetReference(bytes)), (uint)bytes.Length);

    /// <summary>The bytes of a caller's argument.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> Bytes(Dbt* item)
    {
        if (item is null || (item->_data is null && item->_size != 0))
        {
            Errno.Throw(Errno.EINVAL);
        }

        if (item->_size > Db.MaxItemLength)
        {
            Errno.Throw(Errno.EFBIG);
        }

        return new ReadOnlySpan<byte>(item->_data, (int)item->_size);
    }
}
