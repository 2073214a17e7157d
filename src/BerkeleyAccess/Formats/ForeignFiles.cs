using System.Buffers.Binary;
using BerkeleyAccess.Formats.Sleepycat;

namespace BerkeleyAccess.Formats;

/// <summary>Names the files that are not read, and says how to get their data.</summary>
internal static class ForeignFiles
{
    public const string Compressed = "it is a compressed Berkeley DB btree, which is not read; " + DumpIt;
    public const string ExternalValues = "it keeps values in external files (blobs), which are not read; " + DumpIt;
    public const string Gdbm = "it is a GDBM file, which is not read; export it with 'gdbm_dump', and load that with 'bdb load'";

    private const string DumpIt = "export it with Berkeley DB's 'db_dump', and load that with 'bdb load'";

    /// <summary>
    /// What a file is and what to do, from its first bytes; null if they are not those of a known foreign format.
    /// </summary>
    public static string? Describe(ReadOnlySpan<byte> start)
    {
        Span<byte> padded = stackalloc byte[MetaPage.Size];
        padded.Clear();
        start[..Math.Min(start.Length, padded.Length)].CopyTo(padded);
        uint magic = BinaryPrimitives.ReadUInt32BigEndian(padded);
        if (new MetaPage(padded).IsSleepycat)
        {
            return DescribeSleepycat(new MetaPage(padded));
        }

        if (IsGdbm(magic) || IsGdbm(BinaryPrimitives.ReverseEndianness(magic)) || start.StartsWith("GDBM"u8))
        {
            return Gdbm;
        }

        if (magic == MetaPage.HashMagic && BinaryPrimitives.ReadUInt32BigEndian(padded[4..]) == 3)
        {
            return "it is a hash file of version 3 (Net/2 or db 1.86), which is not read; " +
                "export it with a 'db_dump185' built for that library, or 'kdb5_util dump' for Kerberos";
        }

        return start.StartsWith("SQLite format 3\0"u8)
            ? "it is an SQLite database, not a Berkeley DB file; open it with 'sqlite3'"
            : null;
    }

    /// <summary>The same for a file that has no magic number.</summary>
    public static string DescribeUnknown(ReadOnlySpan<byte> start)
    {
        if (start.StartsWith("VERSION="u8) || start.StartsWith("format="u8) || start.StartsWith("# GDBM dump"u8))
        {
            return "it is the text of a dump, not a database; 'bdb load' makes a database of it";
        }

        return IsText(start)
            ? "it is plain text, not a database; open it as recno to read its lines, or import it with 'bdb load'"
            : "it is not a database of any known format; if it was one, 'bdb salvage' rescues what can still be read";
    }

    private static string? DescribeSleepycat(MetaPage meta) => meta switch
    {
        { Magic: MetaPage.QueueMagic } => "it is a Berkeley DB queue, which is not read; " + DumpIt,
        { Magic: MetaPage.HeapMagic } => "it is a Berkeley DB heap, which is not read; " + DumpIt,
        { Version: < MetaPage.OldestVersion } =>
            $"it is a Berkeley DB file of version {meta.Version}, older than the {MetaPage.OldestVersion} that is read; " +
            "run Berkeley DB's 'db_upgrade' on a copy",
        { Version: > MetaPage.NewestVersion } =>
            $"it is a Berkeley DB file of version {meta.Version}, newer than the {MetaPage.NewestVersion} that is read; " +
            DumpIt,
        { IsEncrypted: true } =>
            "it is an encrypted Berkeley DB file, which is not read; " +
            "export it with 'db_dump -P password', and load that with 'bdb load'",
        { IsPartitioned: true } =>
            "it is a partitioned Berkeley DB database, whose records are in the '__dbp.' files beside it; open those",
        { IsCompressed: true } => Compressed,
        _ => null,
    };

    private static bool IsGdbm(uint magic) => magic is >= 0x13579acd and <= 0x13579ad1;

    private static bool IsText(ReadOnlySpan<byte> start)
    {
        bool isUtf16 = start is [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..];
        return isUtf16 || (!start.ContainsAnyInRange((byte)0, (byte)8) && !start.ContainsAnyInRange((byte)14, (byte)25));
    }
}
