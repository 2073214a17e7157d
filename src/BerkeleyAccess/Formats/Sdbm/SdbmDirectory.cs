using BerkeleyAccess.Formats.Dbm;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Formats.Sdbm;

/// <summary>
/// <c>BASE.dir</c>: a binary trie over a hash's bits, lowest first, stored as a heap of bits. A set bit is a page that was split.
/// </summary>
internal sealed class SdbmDirectory(byte[] bits)
{
    private const int BlockSize = 4096, MaxDepth = 31;

    /// <summary>Reads the directory of a file of so many pages. One that is missing has no splits.</summary>
    public static SdbmDirectory Read(AccessContext context, long pages)
    {
        string path = DbmPair.DirectoryOf(context.Store)!;
        using IFile? file = DbmPair.TryOpen(path, context.Options, out int errno);
        if (file is null && errno != Errno.NoEntry)
        {
            throw Errno.Failure(path, "open", errno);
        }

        // A split at depth d makes a page of number 2^d or more, and sets a bit below 2^(d+1).
        long length = file?.Status is { Kind: FileKind.Regular } status ? status.Length : 0;
        byte[] bits = new byte[Math.Min(length, (Math.Min(pages, 1L << MaxDepth) / 4) + BlockSize)];
        if (bits.Length > 0)
        {
            file!.Read(bits, 0);
        }

        // Each split writes both halves, so the two files end at the same page unless one is damaged.
        SdbmDirectory directory = new(bits);
        (long last, _) = directory.Survey();
        return last == Math.Max(pages - 1, 0) ? directory : throw context.Damaged(
            0, $"it has {pages} SDBM pages, but {path} " + (file is null ? "is missing" : $"describes {last + 1}"));
    }

    public long PageOf(uint hash)
    {
        int depth = 0;
        for (long node = 0; IsSplit(node, depth); depth++)
        {
            node = (2 * node) + 1 + ((hash >> depth) & 1);
        }

        return hash & ((1L << depth) - 1);
    }

    /// <summary>The highest page that a hash can lead to, and the number of such pages.</summary>
    public (long Last, long Count) Survey(long node = 0, int depth = 0, long page = 0)
    {
        if (!IsSplit(node, depth))
        {
            return (page, 1);
        }

        (long Last, long Count) low = Survey((2 * node) + 1, depth + 1, page);
        (long Last, long Count) high = Survey((2 * node) + 2, depth + 1, page | (1L << depth));
        return (Math.Max(low.Last, high.Last), low.Count + high.Count);
    }

    private bool IsSplit(long node, int depth) =>
        depth < MaxDepth && node / 8 < bits.Length && (bits[node / 8] & (1 << (int)(node % 8))) != 0;
}
