using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;

namespace BerkeleyAccess.Native;

/// <summary>Maps exceptions to <c>errno</c>. An entry point returns the negated number, and the glue sets <c>errno</c>.</summary>
internal static class NativeErrno
{
    public const int ENOENT = 2, EIO = 5, EBADF = 9, ENOMEM = 12, EACCES = 13, EEXIST = 17, ENOTDIR = 20, EINVAL = 22;
    public const int EFBIG = 27, EOPNOTSUPP = 95, EALREADY = 114;

    public static int Of(Exception failure) => failure switch
    {
        DatabaseException database => database.Errno,
        Win32Exception system => system.NativeErrorCode,
        _ when failure.GetBaseException() is OutOfMemoryException => ENOMEM,
        ArgumentException => EINVAL,
        ObjectDisposedException => EBADF,

        // A second thread, or a callback, has used a handle in the middle of a call.
        InvalidOperationException => EALREADY,
        _ => EIO,
    };

    [DoesNotReturn]
    public static void Throw(int errno) => throw new Win32Exception(errno, null);
}
