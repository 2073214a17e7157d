using BerkeleyAccess.Formats;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Detection;

/// <summary>The two files of GDBM's ndbm and of SDBM, <c>BASE.pag</c> and <c>BASE.dir</c>. Only the first is read.</summary>
internal static class DbmPair
{
    public const string Pages = ".pag", Directory = ".dir";

    /// <summary>The file to open for a path that may be a pair's base name, or its other file.</summary>
    public static string Resolve(string path, DbOptions? options) =>
        ForDirectory(path, options) ?? ForBase(path, options) ?? path;

    /// <summary>The pages of the pair, if there is no file of this name.</summary>
    public static string? ForBase(string path, DbOptions? options) =>
        LengthOf(path + Pages, options) is not null && LengthOf(path, options) is null ? path + Pages : null;

    /// <summary>The pages of the pair, if this is its other file, and not a database that happens to have such a name.</summary>
    public static string? ForDirectory(string path, DbOptions? options)
    {
        if (!path.EndsWith(Directory, StringComparison.Ordinal) || LengthOf(Stem(path) + Pages, options) is null)
        {
            return null;
        }

        using IFile? file = DiskOf(options).TryOpen(path, OpenFlags.NonBlocking, default, out _);
        Span<byte> start = stackalloc byte[512];
        return file is { Status.Kind: FileKind.Regular }
            && FormatDetector.Recognize(new FileStart(start[..file.Read(start, 0)])) is null
            ? Stem(path) + Pages
            : null;
    }

    /// <summary>Whether a file with no magic number is SDBM's. An empty one may instead be a new database.</summary>
    public static bool IsSdbm(AccessContext context) =>
        context.Name.EndsWith(Pages, StringComparison.Ordinal) && !context.Flags.HasFlag(OpenFlags.Truncate)
        && (context.FileLength > 0 || LengthOf(Stem(context.Name) + Directory, context.Options) == 0);

    private static string Stem(string path) => path[..^Pages.Length];

    private static IDisk DiskOf(DbOptions? options) => options?.Disk ?? IDisk.System;

    private static long? LengthOf(string path, DbOptions? options) =>
        !path.Contains('\0') && DiskOf(options).Resolve(path) is { } real ? DiskOf(options).TryExamine(real)?.Length : null;
}
