using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>The C program that has loaded the library.</summary>
internal sealed unsafe class LinuxHost : IForkingHost
{
    /// <summary>Null under .NET's own runtime. The C library's project sets the switch.</summary>
    public static LinuxHost? Current { get; } =
        AppContext.TryGetSwitch("BerkeleyAccess.HasNativeHost", out bool isSet) && isSet ? new() : null;

    public bool HasForked => AppContext.TryGetSwitch("BerkeleyAccess.HostHasForked", out bool isSet) && isSet;

    public Mapping ShareWithChildren(int length) =>
        MappedPages.Map(descriptor: -1, length, writable: true, "memory for forked processes");

    public bool HasEnded(int process)
    {
        // A process whose parent has no number is in a namespace of its own, and can see nobody outside it.
        if (Libc.ParentId() == 0)
        {
            return false;
        }

        // A process takes signals until it has been waited for, but its descriptor is readable as soon as it exits.
        using SafeFileHandle watched = new(Libc.SystemCall(Libc.OpenProcessCall, process, 0), ownsHandle: true);
        Libc.PollRequest request = new((int)watched.DangerousGetHandle(), Libc.PollReadable);
        return watched.IsInvalid
            ? Libc.Signal(process, 0) != 0 && Errno.Last == Errno.NoProcess
            : Libc.Poll(&request, 1, 0) == 1;
    }

    public bool SharesSessionWith(int process) => Libc.SessionOf(process) == Libc.SessionOf(0);
}
