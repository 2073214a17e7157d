using BerkeleyAccess.Os;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Dbm;

/// <summary>The names of ndbm's two files, <c>BASE.pag</c> and <c>BASE.dir</c>.</summary>
internal static class DbmPair
{
    public const string Pages = ".pag", Directory = ".dir";

    /// <summary>The name of the directory that would go with a file of pages; null for a file of another name.</summary>
    public static string? DirectoryOf(string? path) => Swap(path, Pages, Directory);

    public static string? DirectoryOf(Store store) => DirectoryOf(store.Path) ?? DirectoryOf(store.Name);

    public static string? PagesOf(string directory) => Swap(directory, Directory, Pages);

    // Not File.Exists, which cannot take a name that is not UTF-8.
    public static bool Exists(string path, DbOptions? options) => DiskOf(options).Resolve(path) is not null;

    public static IFile? TryOpen(string path, DbOptions? options, out int errno) =>
        DiskOf(options).TryOpen(path, OpenFlags.NonBlocking, default, out errno);

    private static IDisk DiskOf(DbOptions? options) => options?.Disk ?? IDisk.System;

    private static string? Swap(string? path, string from, string to) =>
        path?.EndsWith(from, StringComparison.Ordinal) == true ? path[..^from.Length] + to : null;
}
