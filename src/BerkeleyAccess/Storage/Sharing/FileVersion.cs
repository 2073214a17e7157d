namespace BerkeleyAccess.Storage;

/// <summary>Names the contents of a file at one commit. Handles with equal versions may share cached pages.</summary>
/// <param name="Era">Changes when any block may have changed. Versions of different eras cannot be compared.</param>
/// <param name="Changes">Grows with each commit of an era, by the number of blocks that it changed.</param>
internal readonly record struct FileVersion(long Era, long Changes);
