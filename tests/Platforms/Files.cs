using System.Text;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary>Short ways to use the system's <see cref="IDisk"/>.</summary>
internal static class Files
{
    public const OpenFlags Create = OpenFlags.ReadWrite | OpenFlags.Create;

    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public static IDisk Disk => IDisk.System;

    public static IFile Open(string path, OpenFlags flags = Create) =>
        Disk.TryOpen(path, flags, OwnerOnly, out int errno) ?? throw Errno.Failure(path, "open", errno);

    public static IFile Holding(string path, string text)
    {
        IFile file = Open(path, Create | OpenFlags.Exclusive);
        file.Write(Encoding.ASCII.GetBytes(text), 0);
        return file;
    }

    /// <summary>0 if the file opens.</summary>
    public static int ErrnoOf(string path, OpenFlags flags)
    {
        Disk.TryOpen(path, flags, OwnerOnly, out int errno)?.Dispose();
        return errno;
    }

    public static string TextOf(IFile file)
    {
        Span<byte> bytes = stackalloc byte[100];
        return Encoding.ASCII.GetString(bytes[..file.Read(bytes, 0)]);
    }
}
