using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Storage;

/// <summary>Names the contents of a file at one commit. Handles with equal versions may share cached pages.</summary>
/// <param name="Era">Changes when any block may have changed. Versions of different eras cannot be compared.</param>
/// <param name="Changes">Grows with each commit of an era, by the number of blocks that it changed.</param>
internal readonly record struct FileVersion(long Era, long Changes)
{
    public FileVersion NextEra() => this with { Era = Era + 1 };

    /// <summary>
    /// The version of contents that no commit accounts for. Those who find the same length and time agree on it.
    /// </summary>
    public FileVersion Overwritten((long Length, long Modified) stamp) =>
        this with { Era = (long)XxHash3.HashToUInt64(MemoryMarshal.AsBytes<long>([Era, Changes, stamp.Length, stamp.Modified])) };
}
