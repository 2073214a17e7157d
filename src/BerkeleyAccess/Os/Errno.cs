using System.Runtime.InteropServices;

namespace BerkeleyAccess.Os;

/// <summary>The error numbers that the library tells apart, and the exception for any of them.</summary>
internal static class Errno
{
    public const int NotPermitted = 1, NoEntry = 2, NoProcess = 3, Interrupted = 4, InputOutput = 5, BadDescriptor = 9;
    public const int NoMemory = 12, AccessDenied = 13, Busy = 16, Exists = 17, OtherDevice = 18, IsDirectory = 21, Invalid = 22;
    public const int TooManyFiles = 24, WrongDevice = 25, TooLarge = 27, NoSpace = 28, ReadOnlyFileSystem = 30;

    private static readonly bool IsDarwin = OperatingSystem.IsMacOS() || OperatingSystem.IsIOS() || OperatingSystem.IsTvOS();

    public static int WouldBlock => IsDarwin ? 35 : 11;

    public static int NameTooLong => IsDarwin ? 63 : 36;

    public static int IsLink => IsDarwin ? 62 : 40;

    public static int Last => Marshal.GetLastPInvokeError();

    /// <summary>Whether a call has not failed, but is not offered: by the kernel, or for this kind of file.</summary>
    public static bool IsUnsupported(int errno)
    {
        (int notImplemented, int notSupported, int noSuchOperation) = IsDarwin ? (78, 45, 102) : (38, 95, 95);
        return errno is Invalid or WrongDevice || errno == notImplemented || errno == notSupported || errno == noSuchOperation;
    }

    public static DatabaseException Failure(string file, string action, int errno, Exception? cause = null)
    {
        string reason = cause?.Message.TrimEnd('.') ?? Describe(errno);
        string advice = errno == NoSpace ? " Free some space and try again." : "";
        return new DatabaseException(DbError.System, errno, $"{file}: cannot {action}: {reason}.{advice}", cause);
    }

    private static string Describe(int errno) => errno switch
    {
        _ when errno == WouldBlock => "another program has locked it",
        _ when !OperatingSystem.IsWindows() => Marshal.GetPInvokeErrorMessage(errno),
        NoEntry => "No such file or directory",
        AccessDenied => "Permission denied",
        Exists => "File exists",
        IsDirectory => "Is a directory",
        Busy => "another program has it open, and does not share it",
        Invalid => "the name is not valid",
        NoMemory => "Not enough memory",
        OtherDevice => "the two names are on different volumes",
        TooManyFiles => "Too many open files",
        NoSpace => "No space left on device",
        ReadOnlyFileSystem => "Read-only file system",
        _ when errno == NameTooLong => "File name too long",
        _ when errno == IsLink => "it is a symbolic link",
        _ => "Input/output error",
    };
}
