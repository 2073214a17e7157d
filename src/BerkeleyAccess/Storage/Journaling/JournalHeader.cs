using System.IO.Hashing;
using BerkeleyAccess.Os;
using static System.Buffers.Binary.BinaryPrimitives;

namespace BerkeleyAccess.Storage;

/// <summary>What recovery must do with a journal's records.</summary>
internal enum JournalKind
{
    /// <summary>One commit in several batches, which is undone.</summary>
    Batches = 0,

    /// <summary>One commit in one batch, so the journal tells exactly what the file was to become.</summary>
    SingleBatch = 1,

    /// <summary>Small commits with their new blocks, which are redone.</summary>
    Log = 2,

    /// <summary>Nothing. Any records are old blocks for snapshots, which do not outlive a crash.</summary>
    Idle = 3,

    /// <summary>Never written: the header itself fails its checksum.</summary>
    Damaged = 4,
}

/// <summary>The header of a journal.</summary>
/// <remarks><code>
/// 0          8         12     16     24           32         40      48         56           64         72
/// | BAJOURNL | version | kind | salt | old length | checksum | start | checksum | synced end | checksum |
/// </code>Version 1 ends at the first checksum and version 2 at the second. The first stays where it is, so that earlier
/// releases see the version, and refuse.
/// </remarks>
/// <param name="Kind">What the records are for.</param>
/// <param name="Salt">New for each header, so that records left from an earlier one fail their checksums.</param>
/// <param name="OldLength">The length of the database before the first of the records.</param>
/// <param name="Start">Where the records begin. Those before are for snapshots only.</param>
internal readonly record struct JournalHeader(JournalKind Kind, long Salt, long OldLength, long Start)
{
    public const int Size = 72;

    /// <summary>Far beyond any file system's limit, and far from overflow.</summary>
    public const long MaxFileLength = 1L << 60;

    private const int Version = 3, VersionAt = 8, KindAt = 12, SaltAt = 16, OldLengthAt = 24, FirstChecksumAt = 32;
    private const int StartAt = 40, ChecksumAt = 48, SyncedEndAt = 56, LastChecksumAt = 64, SizeOfVersion1 = 40;
    private const int HashedTail = 64 << 10;

    public static JournalHeader Idle { get; } = new(JournalKind.Idle, 0, 0, Size);

    public static ReadOnlySpan<byte> Magic => "BAJOURNL"u8;

    public bool IsSingleBatch => Kind == JournalKind.SingleBatch;

    /// <summary>The records before this position have been synced, so the database may have been written for them.</summary>
    public long SyncedEnd { get; init; }

    /// <summary>Sectors before this offset are hashed before they are written. Later ones may be written directly.</summary>
    public long HashedEnd => Blocks.RoundUp(OldLength) + HashedTail;

    /// <summary>Whether a file is a journal in any state, rather than something else with a journal's name.</summary>
    public static bool IsJournal(IFile file)
    {
        Span<byte> bytes = stackalloc byte[SizeOfVersion1];
        file.ReadPadded(bytes, 0);
        return bytes.StartsWith(Magic) || !bytes.ContainsAnyExcept((byte)0) || HasLostMagic(bytes);
    }

    /// <summary>
    /// Whether a length says that the journal is idle, to a user who may not read it. One that is in use never has such a length.
    /// </summary>
    public static bool LooksIdle(long length) => length is 0 or Size || length % Blocks.Size == Blocks.Size - 1;

    /// <summary>A length near another that looks idle, and has as many blocks.</summary>
    public static long IdleLength(long length) => Blocks.RoundUp(length) - 1;

    /// <summary>The header, or null if the journal is not in use.</summary>
    public static JournalHeader? Read(IFile file, string name)
    {
        Span<byte> bytes = stackalloc byte[Size];
        file.ReadPadded(bytes, 0);
        if (!bytes.StartsWith(Magic) || !HasChecksumAt(bytes, FirstChecksumAt))
        {
            // Between its commits, version 1 has zeros after the magic. No crash tears a header, which lies in one sector.
            bool isDamaged =
                bytes.StartsWith(Magic) ? bytes[VersionAt..SizeOfVersion1].ContainsAnyExcept((byte)0) : HasLostMagic(bytes);
            return isDamaged ? Idle with { Kind = JournalKind.Damaged } : null;
        }

        (long start, long syncedEnd) = ReadInt32LittleEndian(bytes[VersionAt..]) switch
        {
            1 => (SizeOfVersion1, 0L),
            2 => (HasChecksumAt(bytes, ChecksumAt) ? ReadInt64LittleEndian(bytes[StartAt..]) : -1, 0L),
            Version when HasChecksumAt(bytes, LastChecksumAt) =>
                (ReadInt64LittleEndian(bytes[StartAt..]), ReadInt64LittleEndian(bytes[SyncedEndAt..])),
            Version => (-1L, 0L),
            _ => throw DatabaseException.WrongFormat(name, "a later version of the library left it; recover with that version"),
        };
        JournalKind kind = (JournalKind)ReadInt32LittleEndian(bytes[KindAt..]);
        long oldLength = ReadInt64LittleEndian(bytes[OldLengthAt..]);
        bool isPlausible =
            kind is >= 0 and < JournalKind.Idle && oldLength is >= 0 and <= MaxFileLength && start is > 0 and <= MaxFileLength;
        return kind == JournalKind.Idle ? null
            : !isPlausible ? Idle with { Kind = JournalKind.Damaged }
            : new JournalHeader(kind, ReadInt64LittleEndian(bytes[SaltAt..]), oldLength, start) { SyncedEnd = syncedEnd };
    }

    public void WriteTo(IFile journal)
    {
        Span<byte> bytes = stackalloc byte[Size];
        WriteTo(bytes);
        journal.Write(bytes, 0);
    }

    public void WriteTo(Span<byte> bytes)
    {
        Magic.CopyTo(bytes);
        WriteInt32LittleEndian(bytes[VersionAt..], Version);
        WriteInt32LittleEndian(bytes[KindAt..], (int)Kind);
        WriteInt64LittleEndian(bytes[SaltAt..], Salt);
        WriteInt64LittleEndian(bytes[OldLengthAt..], OldLength);
        WriteUInt64LittleEndian(bytes[FirstChecksumAt..], XxHash3.HashToUInt64(bytes[..FirstChecksumAt]));
        WriteInt64LittleEndian(bytes[StartAt..], Start);
        WriteUInt64LittleEndian(bytes[ChecksumAt..], XxHash3.HashToUInt64(bytes[..ChecksumAt]));
        WriteInt64LittleEndian(bytes[SyncedEndAt..], SyncedEnd);
        WriteUInt64LittleEndian(bytes[LastChecksumAt..], XxHash3.HashToUInt64(bytes[..LastChecksumAt]));
    }

    private static bool HasLostMagic(ReadOnlySpan<byte> bytes) =>
        HasChecksumAt([.. Magic, .. bytes[VersionAt..SizeOfVersion1]], FirstChecksumAt);

    private static bool HasChecksumAt(ReadOnlySpan<byte> bytes, int offset) =>
        ReadUInt64LittleEndian(bytes[offset..]) == XxHash3.HashToUInt64(bytes[..offset]);
}
