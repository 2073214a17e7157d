namespace BerkeleyAccess;

/// <summary>The page sizes that all formats share. Each format has its own minimum.</summary>
internal static class PageSizes
{
    public const int Default = 4096, Max = 65536;

    public static bool IsPowerOfTwo(long size, int min) => size >= min && size <= Max && long.IsPow2(size);
}
