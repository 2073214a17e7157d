using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using static BerkeleyAccess.Os.Kernel32;

namespace BerkeleyAccess.Os;

/// <summary>Removes and replaces files as POSIX does: the name is free at once, and open handles keep the old file.</summary>
internal static unsafe class WindowsNames
{
    private const uint Delete = 1, Replace = 1, AsPosix = 2;

    /// <remarks>
    /// While a removal is pending, the name can be neither opened nor created. That lasts a moment on NTFS, and elsewhere until
    /// the file's last handle closes. So the file is moved aside first. Unlike DeleteFile, this also takes a file that is mapped.
    /// </remarks>
    public static bool TryDelete(string path)
    {
        using SafeFileHandle? file = OpenName(path, Options.DeleteOnClose, out _);
        if (file is null)
        {
            return false;
        }

        bool isAside = Move(file, NameBeside(path), Info.Rename, 0) == 0;
        uint disposition = Delete | AsPosix;
        return SetInformation(file, Info.DispositionEx, &disposition, sizeof(uint)) || isAside;
    }

    /// <summary>Returns the error code. No directory can be synced, so the change is written through.</summary>
    public static int Rename(string from, string to, bool replace)
    {
        using SafeFileHandle? file = OpenName(from, Options.WriteThrough, out int error);
        if (file is null || (replace && Move(file, to, Info.RenameEx, Replace | AsPosix) == 0))
        {
            return error;
        }

        error = Move(file, to, Info.Rename, replace ? Replace : 0);
        return replace && error == WindowsError.AccessDenied ? Displace(to, file) : error;
    }

    /// <summary>Replaces a file that is open, where that takes two steps. A crash between them loses neither file.</summary>
    private static int Displace(string path, SafeFileHandle successor)
    {
        string aside = NameBeside(path);
        using SafeFileHandle? old = OpenName(path, Options.None, out int error);
        if (old is null || (error = Move(old, aside, Info.Rename, 0)) != 0)
        {
            return error;
        }

        error = Move(successor, path, Info.Rename, 0);
        _ = error == 0 ? TryDelete(aside) : Move(old, path, Info.Rename, 0) == 0;
        return error;
    }

    private static SafeFileHandle? OpenName(string path, Options options, out int error) =>
        WindowsPath.Open(path, Access.Delete, Creation.Never, options | Options.LinkItself, out error);

    private static string NameBeside(string path) =>
        Path.Join(Path.GetDirectoryName(WindowsPath.ToVerbatim(path)), $".{Guid.NewGuid():N}.removed");

    private static int Move(SafeFileHandle file, string to, Info kind, uint flags)
    {
        ReadOnlySpan<byte> name = MemoryMarshal.AsBytes(WindowsPath.ToVerbatim(to).AsSpan());
        byte[] bytes = new byte[sizeof(RenameRequest) + name.Length];
        fixed (byte* start = bytes)
        {
            RenameRequest* request = (RenameRequest*)start;
            (request->Flags, request->NameBytes) = (flags, name.Length);
            name.CopyTo(new Span<byte>(&request->Name, name.Length));
            return SetInformation(file, kind, request, bytes.Length) ? 0 : WindowsError.Last;
        }
    }

    /// <summary>FILE_RENAME_INFO. The name runs on past its end.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct RenameRequest
    {
        public uint Flags;
        public nint Directory;
        public int NameBytes;
        public ushort Name;
    }
}
