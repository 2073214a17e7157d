namespace BerkeleyAccess.Os;

/// <summary>The fields of <c>struct stat</c> that matter here, whatever their layout. The tool compiles this file too.</summary>
internal readonly record struct UnixStatus(
    ulong Device, ulong Inode, uint Mode, uint Links, uint Owner, uint Group, long Length, Timespec Modified)
{
    public bool IsDirectory => Mode >> 12 == 4;

    public bool IsRegular => Mode >> 12 == 8;
}

internal readonly record struct Timespec(long Seconds, long Nanoseconds);
