using BerkeleyAccess.Os;

namespace BerkeleyAccess.Cli.Terminal;

/// <summary>
/// Checks a file without opening it, because opening a named pipe wakes its writer. <see cref="FileInfo"/> measures a link
/// instead of its target, and cannot find a path that is not UTF-8.
/// </summary>
internal static class RawPaths
{
    /// <summary>False for a file that is missing or empty, and for a pipe.</summary>
    public static bool HasContents(string path)
    {
        if (!OperatingSystem.IsLinux() || !LinuxStat.IsKnown)
        {
            FileInfo file = new(path);
            return (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true))
                is FileInfo { Exists: true, Length: > 0 };
        }

        byte[] name = [.. RawArguments.ToBytes(path), 0];
        return LinuxStat.Get(LinuxStat.CurrentDirectory, name, 0, onlyIdentity: false, out UnixStatus found) == 0 && found.Length > 0;
    }
}
