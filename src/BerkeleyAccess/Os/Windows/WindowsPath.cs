using Microsoft.Win32.SafeHandles;
using static BerkeleyAccess.Os.Kernel32;

namespace BerkeleyAccess.Os;

/// <summary>Paths as Windows takes and gives them: in the verbatim form, which has no limit of 260 characters.</summary>
internal static class WindowsPath
{
    /// <summary>Nobody is kept from reading, writing, renaming or removing a file because the library has it open.</summary>
    private const FileShare ShareAll = FileShare.ReadWrite | FileShare.Delete;

    private const string Verbatim = @"\\?\", VerbatimNetwork = @"\\?\UNC\", Device = @"\\.\", Network = @"\\";

    /// <summary>Opens a handle that no child process inherits, or gives null and the error code.</summary>
    public static SafeFileHandle? Open(string path, Access access, Creation creation, Options options, out int error)
    {
        SafeFileHandle handle = CreateFile(ToVerbatim(path), access, ShareAll, 0, creation, options, 0);
        error = handle.IsInvalid ? WindowsError.Last : 0;
        if (error == 0)
        {
            return handle;
        }

        handle.Dispose();
        return null;
    }

    public static string ToVerbatim(string path)
    {
        string full = Has(path, Verbatim) ? path : Full(path);
        return Has(full, Verbatim) || Has(full, Device) ? full
            : Has(full, Network) ? VerbatimNetwork + full[Network.Length..]
            : Verbatim + full;
    }

    /// <summary>The path of an open file, with links and short names resolved. Some drivers cannot tell it.</summary>
    public static string? Of(SafeFileHandle file)
    {
        if (Fetch(buffer => GetFinalPathName(file, buffer, buffer.Length, 0)) is not { } verbatim)
        {
            return null;
        }

        // The usual form cannot spell every name: it drops a final dot, for one.
        string usual = Has(verbatim, VerbatimNetwork) ? Network + verbatim[VerbatimNetwork.Length..] : verbatim[Verbatim.Length..];
        return ToVerbatim(usual) == verbatim ? usual : verbatim;
    }

    public static string Full(string path) => Fetch(buffer => GetFullPathName(path, buffer.Length, buffer, 0)) ?? path;

    private static bool Has(string path, string prefix) => path.StartsWith(prefix, StringComparison.Ordinal);

    /// <summary>Makes a call that returns the length of its text, or the room that it needs, or 0 if it fails.</summary>
    private static string? Fetch(Func<char[], int> call)
    {
        char[] buffer = new char[260];
        int length;
        while ((length = call(buffer)) >= buffer.Length)
        {
            buffer = new char[length + 1];
        }

        return length == 0 ? null : new string(buffer, 0, length);
    }
}
