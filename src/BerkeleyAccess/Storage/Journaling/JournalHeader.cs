using System.IO.Hashing;
using BerkeleyAccess.Os;
using static System.Buffers.Binary.BinaryPrimitives;

namespace BerkeleyAccess.Storage;

/// <summary>The header of a journal in use. Between commits, a journal has the magic number and then zeros.</summary>
/// <remarks><code>
/// 0         8         12      16     24           32         40
/// | BAJOURNL | version | flags | salt | old length | checksum |
/// </code></remarks>
/// <param name="Salt">New for each commit, so that records left from an earlier one fail their checksums.</param>
/// <param name="OldLength">The length of the database at the last commit.</param>
/// <param name="IsSingleBatch">The commit is one batch, so the journal tells exactly what the file is to become.</param>
internal readonly record struct JournalHeader(long Salt, long OldLength, bool IsSingleBatch)
{
    public const int Size = 40;

    /// <summary>Far beyond any file system's limit, and far from overflow.</summary>
    public const long MaxFileLength = 1L << 60;

    private const int Version = 1, VersionAt = 8, FlagsAt = 12, SaltAt = 16, OldLengthAt = 24, ChecksumAt = 32;
    private const int HashedTail = 64 << 10;

    public static ReadOnlySpan<byte> Magic => "BAJOURNL"u8;

    /// <summary>Sectors before this offset are hashed before they are written. Later ones may be written directly.</summary>
    public long HashedEnd => Blocks.RoundUp(OldLength) + HashedTail;

    /// <summary>Whether a file is a journal in any state, rather than something else with a journal's name.</summary>
    public static bool IsJournal(IFile file)
    {
        Span<byte> bytes = stackalloc byte[Size];
        file.ReadPadded(bytes, 0);
        return bytes.StartsWith(Magic) || !bytes.ContainsAnyExcept((byte)0);
    }

    /// <summary>The header, or null if the journal is not in use.</summary>
    public static JournalHeader? Read(IFile file, string name)
    {
        Span<byte> bytes = stackalloc byte[Size];
        file.ReadPadded(bytes, 0);
        if (!bytes.StartsWith(Magic) || ReadUInt64LittleEndian(bytes[ChecksumAt..]) != XxHash3.HashToUInt64(bytes[..ChecksumAt]))
        {
            return null;
        }

        if (ReadInt32LittleEndian(bytes[VersionAt..]) != Version)
        {
            throw DatabaseException.WrongFormat(name, "a later version of the library left it; recover with that version");
        }

        long oldLength = ReadInt64LittleEndian(bytes[OldLengthAt..]);
        return oldLength is < 0 or > MaxFileLength
            ? null
            : new JournalHeader(ReadInt64LittleEndian(bytes[SaltAt..]), oldLength, ReadInt32LittleEndian(bytes[FlagsAt..]) == 1);
    }

    public void WriteTo(Span<byte> bytes)
    {
        Magic.CopyTo(bytes);
        WriteInt32LittleEndian(bytes[VersionAt..], Version);
        WriteInt32LittleEndian(bytes[FlagsAt..], IsSingleBatch ? 1 : 0);
        WriteInt64LittleEndian(bytes[SaltAt..], Salt);
        WriteInt64LittleEndian(bytes[OldLengthAt..], OldLength);
        WriteUInt64LittleEndian(bytes[ChecksumAt..], XxHash3.HashToUInt64(bytes[..ChecksumAt]));
    }
}
