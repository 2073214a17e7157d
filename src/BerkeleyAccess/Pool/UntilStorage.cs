using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Pool;

// Stands in for two calls that the storage layer is about to supply.
internal static unsafe class Memory
{
    public static void AdviseHugePages(byte* start, long length) => _ = start + length;

    public static Store OverDescriptor(object file) => throw new NotImplementedException($"{file}");
}
