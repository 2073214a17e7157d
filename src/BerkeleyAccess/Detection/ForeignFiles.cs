using System.Text;
using BerkeleyAccess.Formats;

namespace BerkeleyAccess.Detection;

/// <summary>Says what a file of none of our formats is, and how to get at its data.</summary>
internal static class ForeignFiles
{
    /// <summary>Describes another library's database; null for any other file.</summary>
    public static string? Describe(FileStart start)
    {
        if (start.Bytes.StartsWith("GDBM"u8))
        {
            return "it is the '.dir' file of GDBM, which holds no data; that is in the '.pag' file of the same name";
        }

        return start.Bytes.StartsWith("SQLite format 3\0"u8)
            ? "it is an SQLite database, not a Berkeley DB file; open it with 'sqlite3'"
            : null;
    }

    /// <summary>Describes a file that has no magic number.</summary>
    public static string DescribeUnknown(FileStart start)
    {
        ReadOnlySpan<byte> bytes = start.Bytes;
        if (bytes.StartsWith("VERSION="u8) || bytes.StartsWith("format="u8) || bytes.StartsWith("# GDBM dump"u8))
        {
            return "it is the text of a dump, not a database; 'bdb load' makes a database of it";
        }

        return ByteOrderMark.Detect(bytes) is UnicodeEncoding or UTF32Encoding || !HasControlBytes(bytes)
            ? "it is plain text, not a database; open it as recno to read its lines, or import it with 'bdb load'"
            : "it is not a database of any known format; if it was one, 'bdb salvage' rescues what can still be read";
    }

    /// <summary>Tabs, line breaks, Ctrl-Z and escapes do not count: text has those.</summary>
    private static bool HasControlBytes(ReadOnlySpan<byte> bytes) =>
        bytes.ContainsAnyInRange((byte)0, (byte)8) || bytes.ContainsAnyInRange((byte)14, (byte)25);
}
