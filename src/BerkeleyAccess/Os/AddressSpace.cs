namespace BerkeleyAccess.Os;

/// <summary>The process's addresses, which <c>ulimit -v</c> may limit at any time.</summary>
internal static class AddressSpace
{
    private const int MapAnonymous = 0x20;

    /// <summary>Whether so many more bytes could be mapped now. Only Linux is asked.</summary>
    public static bool HasRoomFor(long bytes)
    {
        if (!OperatingSystem.IsLinux())
        {
            return true;
        }

        nint length = nint.CreateSaturating(bytes);
        nint range = Libc.Map(0, length, protection: 0, Libc.MapPrivate | MapAnonymous, file: -1, offset: 0);
        return range != -1 && Libc.Unmap(range, length) == 0;
    }
}
