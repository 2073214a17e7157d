using System.ComponentModel;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Os;

/// <summary>The error codes of Windows that the library tells apart, and the <c>errno</c> of each.</summary>
internal static class WindowsError
{
    public const int AccessDenied = 5, LockViolation = 33, BrokenPipe = 109;

    private const int FileNotFound = 2, PathNotFound = 3, TooManyOpenFiles = 4, NotEnoughMemory = 8, InvalidDrive = 15;
    private const int NotSameDevice = 17, WriteProtected = 19, HandleDiskFull = 39, BadNetworkPath = 53, BadNetworkName = 67;
    private const int FileExists = 80, InvalidParameter = 87, DiskFull = 112, AlreadyExists = 183, NameTooLong = 206;
    private const int FileTooLarge = 223, PipeBusy = 231, DeletePending = 303, FileIsMapped = 1224, QuotaExceeded = 1295;
    private const int SharingViolation = 32, InvalidName = 123, TooManyLinks = 1921;

    public static int Last => Marshal.GetLastPInvokeError();

    /// <summary>The code behind an exception from one of .NET's file calls.</summary>
    public static int Of(Exception failure) => failure.HResult & 0xFFFF;

    public static int ToErrno(int code) => code switch
    {
        0 => 0,
        FileNotFound or PathNotFound or InvalidDrive or BadNetworkPath or BadNetworkName or DeletePending => Errno.NoEntry,
        AccessDenied => Errno.AccessDenied,
        SharingViolation or PipeBusy or FileIsMapped => Errno.Busy,
        LockViolation => Errno.WouldBlock,
        FileExists or AlreadyExists => Errno.Exists,
        DiskFull or HandleDiskFull or QuotaExceeded => Errno.NoSpace,
        WriteProtected => Errno.ReadOnlyFileSystem,
        InvalidName or InvalidParameter => Errno.Invalid,
        NameTooLong => Errno.NameTooLong,
        TooManyLinks => Errno.IsLink,
        TooManyOpenFiles => Errno.TooManyFiles,
        NotEnoughMemory => Errno.NoMemory,
        NotSameDevice => Errno.OtherDevice,
        FileTooLarge => Errno.TooLarge,
        _ => Errno.InputOutput,
    };

    public static DatabaseException Failure(string file, string action, int code) =>
        Errno.Failure(file, action, ToErrno(code), new Win32Exception(code, Marshal.GetPInvokeErrorMessage(code).TrimEnd()));
}
