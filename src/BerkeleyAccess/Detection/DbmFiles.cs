using BerkeleyAccess.Formats;
using BerkeleyAccess.Formats.Dbm;
using BerkeleyAccess.Formats.Sdbm;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Detection;

/// <summary>Leads from any name of a GDBM or SDBM database to the file with its records, and keeps writers away.</summary>
internal static class DbmFiles
{
    /// <summary>Gives <c>BASE.pag</c> for a pair's base name or either of its files, and any other path as it is.</summary>
    public static string Locate(string path, DbOptions? options, OpenFlags flags = OpenFlags.ReadOnly) =>
        FindPages(path, options) is not { } pages ? path
        : flags.HasFlag(OpenFlags.ReadWrite) ? throw DbmFormat.RefuseWriting(pages)
        : pages;

    /// <summary>Gives <c>BASE.pag</c> if that exists, and the wanted file does not.</summary>
    public static string? PagesInPlaceOf(string wanted, string basePath, DbOptions? options) =>
        DbmPair.Exists(basePath + DbmPair.Pages, options) && !DbmPair.Exists(wanted, options) ? basePath + DbmPair.Pages : null;

    /// <summary>Whether a file with no magic number is SDBM's pages, given the name that its directory would have.</summary>
    public static bool IsSdbm(string? directory, long length, DbOptions? options) => directory is not null
        && ((length > 0 && length % SdbmTable.PageSize == 0) || Peek(directory, options) is (Format: null, Length: not null));

    public static void RequireOneFile(AccessContext context)
    {
        if (FormatDetector.Recognize(context, new FileStart(context.Store)) is SdbmFormat)
        {
            throw context.Invalid("an SDBM database is two files, and a backup is one; copy both, or use 'bdb convert'");
        }
    }

    /// <summary>Keeps an output from replacing its source's directory, without which the pages cannot be searched.</summary>
    public static void RequireOutsidePair(string source, string output)
    {
        if (DbmPair.DirectoryOf(source) is { } directory && IDisk.System.Resolve(directory) is { } resolved
            && resolved == IDisk.System.Resolve(output))
        {
            throw DatabaseException.Invalid(output, "it is a part of the source; give the output another name");
        }
    }

    private static string? FindPages(string path, DbOptions? options)
    {
        if (path.Length == 0 || path.Contains('\0'))
        {
            return null;
        }

        if (DbmPair.DirectoryOf(path) is not null && HoldsPages(path, options))
        {
            return path;
        }

        // A database of ours may have any name, even beside a pair.
        if (DbmPair.PagesOf(path) is { } sibling && HoldsPages(sibling, options))
        {
            return Peek(path, options).Format is null or DbmFormat ? sibling : null;
        }

        return PagesInPlaceOf(path, path, options) is { } pages && HoldsPages(pages, options) ? pages : null;
    }

    private static bool HoldsPages(string path, DbOptions? options) => Peek(path, options) switch
    {
        (null, long length) => IsSdbm(DbmPair.DirectoryOf(path), length, options),
        var (format, _) => format is DbmFormat,
    };

    /// <summary>The format that a file's magic number names, and its length. Neither, if it cannot be read.</summary>
    private static (FileFormat? Format, long? Length) Peek(string path, DbOptions? options)
    {
        using IFile? file = DbmPair.TryOpen(path, options, out _);
        if (file?.Status is not { Kind: FileKind.Regular } status)
        {
            return default;
        }

        Span<byte> start = stackalloc byte[512];
        return (FormatDetector.Recognize(new FileStart(start[..file.Read(start, 0)])), status.Length);
    }
}
