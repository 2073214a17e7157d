using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>The two units of storage, whatever the database's page size.</summary>
internal static class Blocks
{
    /// <summary>The unit in which old contents are saved and new ones gathered.</summary>
    public const int Size = 4096;

    /// <summary>The unit that a disk writes either whole or not at all.</summary>
    public const int SectorSize = 512;

    /// <summary>The number of blocks that a length reaches into.</summary>
    public static long Count(long length) => (length + Size - 1) / Size;

    public static long RoundUp(long length) => Count(length) * Size;

    /// <summary>How many of <paramref name="count"/> bytes from an offset lie before an end.</summary>
    public static int Clip(int count, long offset, long end) => (int)Math.Clamp(end - offset, 0, count);

    /// <summary>Reads what the file has before <paramref name="end"/>, and zeros from there on.</summary>
    public static void ReadPadded(this IFile file, Span<byte> buffer, long offset, long end = long.MaxValue) =>
        buffer[file.Read(buffer[..Clip(buffer.Length, offset, end)], offset)..].Clear();
}
