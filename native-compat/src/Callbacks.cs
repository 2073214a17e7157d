using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>Wraps the C program's function pointers as delegates. A null pointer gives null, for the default.</summary>
internal static unsafe partial class Callbacks
{
    public static KeyComparer? Comparer(nint compare) => compare == 0 ? null : (first, second) =>
    {
        fixed (byte* _ = first, __ = second)
        {
            return CallCompare(compare, Dbt.Of(first), Dbt.Of(second));
        }
    };

    public static KeyPrefix? Prefix(nint prefix) => prefix == 0 ? null : (first, second) =>
    {
        fixed (byte* _ = first, __ = second)
        {
            return (int)Math.Min(CallPrefix(prefix, Dbt.Of(first), Dbt.Of(second)), (nuint)second.Length);
        }
    };

    public static KeyHasher? Hasher(nint hash) => hash == 0 ? null : key =>
    {
        fixed (byte* _ = key)
        {
            return CallHash(hash, Dbt.Of(key));
        }
    };

    public static PageFilter? Filter(nint filter, nint cookie) =>
        filter == 0 ? null : (number, page) => CallFilter(filter, cookie, number, page);

    [LibraryImport("glue", EntryPoint = "host_compare")]
    private static partial int CallCompare(nint compare, Dbt first, Dbt second);

    [LibraryImport("glue", EntryPoint = "host_prefix")]
    private static partial nuint CallPrefix(nint prefix, Dbt first, Dbt second);

    [LibraryImport("glue", EntryPoint = "host_hash")]
    private static partial uint CallHash(nint hash, Dbt key);

    [LibraryImport("glue", EntryPoint = "host_filter")]
    private static partial void CallFilter(nint filter, nint cookie, uint number, Span<byte> page);
}
