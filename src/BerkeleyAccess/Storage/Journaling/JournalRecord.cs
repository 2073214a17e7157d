using System.IO.Hashing;
using static System.Buffers.Binary.BinaryPrimitives;

namespace BerkeleyAccess.Storage;

internal enum RecordKind
{
    /// <summary>What the blocks from the offset on held at the last commit.</summary>
    OldBytes = 1,

    /// <summary>The hashes of the sectors about to be written from the offset on.</summary>
    NewSectorHashes = 2,

    /// <summary>One more hash for a sector at the file's end, in case a crash keeps only contents or length.</summary>
    EdgeSectorHash = 3,

    /// <summary>Ends a batch. The offset is the new length; the body is the least and the greatest length on the way.</summary>
    Lengths = 4,

    /// <summary>
    /// Begins a commit. The offset is its number; the body is the file's old length, and the salt from here on.
    /// </summary>
    Commit = 5,

    /// <summary>In a log: what the blocks from the offset on are to hold.</summary>
    NewBytes = 6,

    /// <summary>In a log: the offset is a position up to which it has been synced. It is seeded with the header's salt.</summary>
    SyncedEnd = 7,
}

/// <summary>A record of the journal. Its checksum is seeded with the salt plus the record's position.</summary>
/// <remarks><code>
/// 0          8      12            16       24
/// | checksum | kind | body length | offset | body ...
/// </code></remarks>
internal readonly ref struct JournalRecord(Span<byte> bytes)
{
    public const int HeaderSize = 24, MaxBodyLength = 32 * Blocks.Size, SectorHashSize = sizeof(ulong);

    /// <summary>The size of a <see cref="RecordKind.Commit"/> or <see cref="RecordKind.Lengths"/> record.</summary>
    public const int TwoWordSize = HeaderSize + (2 * sizeof(long));

    /// <summary>A hash that every sector matches.</summary>
    public const ulong AnySectorHash = 0;

    public const int KindAt = 8;

    private const int BodyLengthAt = 12, OffsetAt = 16;

    private readonly Span<byte> _bytes = bytes;

    public RecordKind Kind => (RecordKind)ReadInt32LittleEndian(_bytes[KindAt..]);

    public int BodyLength => ReadInt32LittleEndian(_bytes[BodyLengthAt..]);

    public long Offset => ReadInt64LittleEndian(_bytes[OffsetAt..]);

    public Span<byte> Body => _bytes.Slice(HeaderSize, BodyLength);

    public int Size => HeaderSize + BodyLength;

    public int WordCount => BodyLength / sizeof(ulong);

    public static ulong SectorHash(ReadOnlySpan<byte> sector) => XxHash3.HashToUInt64(sector);

    public long Number(int index) => (long)Word(index);

    public ulong Word(int index) => ReadUInt64LittleEndian(Body[(index * sizeof(ulong))..]);

    public void SetWord(int index, ulong value) => WriteUInt64LittleEndian(Body[(index * sizeof(ulong))..], value);

    public void Start(RecordKind kind, long offset, int bodyLength)
    {
        WriteInt32LittleEndian(_bytes[KindAt..], (int)kind);
        WriteInt32LittleEndian(_bytes[BodyLengthAt..], bodyLength);
        WriteInt64LittleEndian(_bytes[OffsetAt..], offset);
    }

    public void WriteChecksum(long seed) => WriteUInt64LittleEndian(_bytes, Checksum(seed));

    public bool HasValidChecksum(long seed) => ReadUInt64LittleEndian(_bytes) == Checksum(seed);

    /// <summary>Whether the header is valid, so that the body can be read and used without further checks.</summary>
    public bool IsPlausible(long oldLength) =>
        BodyLength is > 0 and <= MaxBodyLength && Offset is >= 0 and <= JournalHeader.MaxFileLength && Kind switch
        {
            RecordKind.OldBytes => Offset % Blocks.Size == 0
                && (Offset + BodyLength == oldLength || (Offset + BodyLength < oldLength && BodyLength % Blocks.Size == 0)),
            RecordKind.NewSectorHashes or RecordKind.EdgeSectorHash => Offset % Blocks.SectorSize == 0
                && BodyLength % SectorHashSize == 0 && WordCount <= MaxBodyLength / Blocks.SectorSize,
            RecordKind.Lengths or RecordKind.Commit or RecordKind.SyncedEnd => Size == TwoWordSize,
            RecordKind.NewBytes => Offset % Blocks.Size == 0 && BodyLength % Blocks.Size == 0,
            _ => false,
        };

    private ulong Checksum(long seed) => XxHash3.HashToUInt64(_bytes[KindAt..Size], seed);
}
