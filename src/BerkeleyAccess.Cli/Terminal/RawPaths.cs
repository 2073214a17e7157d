using System.Runtime.InteropServices;

namespace BerkeleyAccess.Cli.Terminal;

/// <summary>
/// Checks a file without opening it, because opening a named pipe wakes its writer. <see cref="FileInfo"/> measures a link
/// instead of its target, and cannot find a path that is not UTF-8.
/// </summary>
internal static partial class RawPaths
{
    /// <summary>False for a file that is missing or empty, and for a pipe.</summary>
    public static bool HasContents(string path)
    {
        const int CurrentDirectory = -100, WantsSize = 0x200, StatusLength = 256, SizeAt = 40;
        if (!OperatingSystem.IsLinux())
        {
            FileInfo file = new(path);
            return (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true))
                is FileInfo { Exists: true, Length: > 0 };
        }

        Span<byte> status = stackalloc byte[StatusLength];
        return Stat(CurrentDirectory, [.. RawArguments.ToBytes(path), 0], 0, WantsSize, status) == 0
            && MemoryMarshal.Read<long>(status[SizeAt..]) > 0;
    }

    [LibraryImport("libc", EntryPoint = "statx")]
    private static partial int Stat(int directory, ReadOnlySpan<byte> path, int flags, uint mask, Span<byte> status);
}
