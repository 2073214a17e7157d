namespace BerkeleyAccess.Os;

/// <summary>Hints about the process's own memory.</summary>
internal static class HugePages
{
    /// <summary>Asks for huge pages behind the whole pages of a range. Does nothing but on Linux.</summary>
    public static unsafe void Advise(byte* start, long length)
    {
        nint mask = Environment.SystemPageSize - 1;
        nint first = ((nint)start + mask) & ~mask;
        nint end = (nint)(start + length) & ~mask;
        if (OperatingSystem.IsLinux() && end > first)
        {
            _ = Libc.Advise(first, end - first, Libc.AdviseHugePages);
        }
    }
}
