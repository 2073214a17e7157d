using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>The calls of Windows, with their constants.</summary>
internal static unsafe partial class Kernel32
{
    private const string Library = "kernel32";

    [Flags]
    public enum Access : uint
    {
        Examine = 0x80,
        Delete = 0x1_0000,
        Write = 0x4000_0000,
        Read = 0x8000_0000,
    }

    public enum Creation : uint
    {
        New = 1,
        Never = 3,
        IfMissing = 4,
    }

    [Flags]
    public enum Options : uint
    {
        None = 0,
        Temporary = 0x100,
        LinkItself = 0x20_0000,
        AllowDirectory = 0x200_0000,
        DeleteOnClose = 0x400_0000,
        WriteThrough = 0x8000_0000,
    }

    /// <summary>FILE_INFO_BY_HANDLE_CLASS.</summary>
    public enum Info
    {
        Rename = 3,
        EndOfFile = 6,
        AttributeTag = 9,
        Id = 18,
        DispositionEx = 21,
        RenameEx = 22,
    }

    public enum FileType
    {
        Disk = 1,
    }

    [LibraryImport(Library, EntryPoint = "CreateFileW", SetLastError = true, StringMarshalling = StringMarshalling.Utf16)]
    public static partial SafeFileHandle CreateFile(
        string path, Access access, FileShare share, nint security, Creation creation, Options options, nint template);

    [LibraryImport(Library, SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool ReadFile(SafeFileHandle file, Span<byte> buffer, int count, out int read, nint overlapped);

    [LibraryImport(Library, SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool PeekNamedPipe(SafeFileHandle pipe, nint buffer, int count, nint read, out int waiting, nint left);

    [LibraryImport(Library, SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool FlushFileBuffers(SafeFileHandle file);

    [LibraryImport(Library)]
    public static partial FileType GetFileType(SafeFileHandle file);

    [LibraryImport(Library, EntryPoint = "GetFileInformationByHandle", SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool GetInformation(SafeFileHandle file, out FileInformation found);

    [LibraryImport(Library, EntryPoint = "GetFileInformationByHandleEx", SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool GetInformation(SafeFileHandle file, Info kind, void* found, int size);

    [LibraryImport(Library, EntryPoint = "SetFileInformationByHandle", SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool SetInformation(SafeFileHandle file, Info kind, void* information, int size);

    [LibraryImport(Library)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool SetFileTime(SafeFileHandle file, nint created, nint accessed, in long written);

    [LibraryImport(Library, EntryPoint = "GetFullPathNameW", StringMarshalling = StringMarshalling.Utf16)]
    public static partial int GetFullPathName(string path, int size, Span<char> buffer, nint lastPart);

    [LibraryImport(Library, EntryPoint = "GetFinalPathNameByHandleW", StringMarshalling = StringMarshalling.Utf16)]
    public static partial int GetFinalPathName(SafeFileHandle file, Span<char> buffer, int size, int flags);

    [LibraryImport(Library, SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool LockFileEx(SafeFileHandle file, int flags, int reserved, uint low, uint high, ref Overlapped at);

    [LibraryImport(Library)]
    [return: MarshalAs(UnmanagedType.Bool)]
    public static partial bool UnlockFileEx(SafeFileHandle file, int reserved, uint low, uint high, ref Overlapped at);

    [LibraryImport(Library, EntryPoint = "CreateFileMappingW", SetLastError = true)]
    public static partial SafeMemoryMappedFileHandle CreateFileMapping(
        SafeFileHandle file, nint security, int protection, uint sizeHigh, uint sizeLow, nint name);

    [LibraryImport(Library, SetLastError = true)]
    public static partial SafeMemoryMappedViewHandle MapViewOfFile(
        SafeMemoryMappedFileHandle mapping, int access, uint offsetHigh, uint offsetLow, nint length);

    /// <summary>BY_HANDLE_FILE_INFORMATION.</summary>
    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    public struct FileInformation
    {
        public uint Attributes;
        public long Created, Accessed, Written;
        public uint Volume, LengthHigh, LengthLow, Links, IndexHigh, IndexLow;
    }

    /// <summary>OVERLAPPED, which here only says where a lock begins.</summary>
    [StructLayout(LayoutKind.Sequential)]
    public struct Overlapped
    {
        public nint Status, Transferred;
        public ulong Offset;
        public nint Event;
    }
}
