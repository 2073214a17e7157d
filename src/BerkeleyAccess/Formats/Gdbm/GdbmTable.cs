using System.Text;
using BerkeleyAccess.Formats.Dbm;

namespace BerkeleyAccess.Formats.Gdbm;

/// <summary>
/// Extendible hashing. A hash's top bits choose an entry of the directory, which points to a bucket of slots with linear
/// probing. A bucket's number is that of the first entry that points to it.
/// </summary>
internal sealed class GdbmTable(AccessContext context) : DbmTable(context, PageSizes.Default)
{
    private const int Vacant = -1;

    private readonly ResultBuffer _key = new();
    private GdbmHeader _header;

    public override DbFormat Format => DbFormat.Gdbm;

    public override long BucketLimit => 1L << _header.DirectoryBits;

    public override void Load() => _header = GdbmHeader.Parse(new FileStart(Context.Store).Padded, Context.FileLength)
        ?? throw Damaged(0, "the sizes in its GDBM header disagree with each other, or with the file");

    public override bool TryFind(ReadOnlySpan<byte> key, out long bucket, out DbmRecord record) =>
        TryFind(key, Hash(key, isSigned: true), out bucket, out record)
        || (!Ascii.IsValid(key) && TryFind(key, Hash(key, isSigned: false), out bucket, out record));

    public override long ReadBucket(long bucket, List<DbmRecord> records)
    {
        Bucket found = BucketOf(bucket);
        long next = found.FirstEntry + found.Entries;
        for (long entry = found.FirstEntry; entry < next; entry++)
        {
            if (found.FirstEntry != bucket || ReadEntry(entry) != found.At)
            {
                throw Damaged(found.At, $"the depth of the bucket at offset {found.At} disagrees with the directory");
            }
        }

        for (int index = 0; index < _header.Slots; index++)
        {
            if (ReadSlot(found.At, index) is { Hash: not Vacant } slot)
            {
                ReadCheckedKey(slot);
                records.Add(EntryOf(slot.Hash) >= bucket && EntryOf(slot.Hash) < next
                    ? slot.Record
                    : throw Damaged(found.At, $"the bucket at offset {found.At} holds a key of another"));
            }
        }

        return records.Count == found.Count ? next : throw Miscounted(found);
    }

    public override void Salvage(Rescue rescue)
    {
        Load();
        SparseBitSet seen = new();
        long entries = Math.Min(BucketLimit, (Context.FileLength - _header.DirectoryAt) / _header.OffsetSize);
        for (long entry = 0; entry < entries; entry++)
        {
            long at = ReadEntry(entry);
            if (seen.Add(Math.Clamp(at, 0, Context.FileLength)))
            {
                rescue.Advance();
                if (!rescue.TryStep(() => ReadBucket(BucketOf(entry).FirstEntry, [])))
                {
                    rescue.NoteUncountedLoss();
                }

                rescue.TryStep(() => SalvageBucket(at, rescue));
            }
        }

        if (entries < BucketLimit)
        {
            rescue.NoteDamage(PageOf(Context.FileLength));
            rescue.NoteUncountedLoss();
        }
    }

    public override DbStatistics Measure(long buckets, long records, long bytes) => new()
    {
        ByteOrder = _header.IsBigEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian,
        PageSize = _header.BlockSize,
        Pages = (Context.FileLength + _header.BlockSize - 1) / _header.BlockSize,
        Buckets = buckets,
        Fill = (double)records / (buckets * _header.Slots),
    };

    /// <summary>The hash adds C's chars, which are signed on x86 and unsigned on ARM. A file does not say which it had.</summary>
    private static int Hash(ReadOnlySpan<byte> key, bool isSigned)
    {
        uint hash = 0x238F13AFu * (uint)key.Length;
        for (int index = 0; index < key.Length; index++)
        {
            hash += (uint)(isSigned ? (sbyte)key[index] : (int)key[index]) << (int)((uint)index * 5 % 24);
        }

        return (int)((1103515243 * hash) + 12345) & int.MaxValue;
    }

    private bool TryFind(ReadOnlySpan<byte> key, int hash, out long bucket, out DbmRecord record)
    {
        Bucket found = BucketOf(EntryOf(hash));
        (bucket, record) = (found.FirstEntry, default);
        for (long probe = hash; probe < (long)hash + _header.Slots; probe++)
        {
            Slot slot = ReadSlot(found.At, (int)(probe % _header.Slots));
            if (slot.Hash == Vacant)
            {
                return false;
            }

            if (slot.Hash == hash && ReadCheckedKey(slot).SequenceEqual(key))
            {
                record = slot.Record;
                return true;
            }
        }

        return found.Count == _header.Slots ? false : throw Miscounted(found);
    }

    private void SalvageBucket(long at, Rescue rescue)
    {
        RequireInFile(at, _header.BucketSize);
        for (int index = 0; index < _header.Slots; index++)
        {
            Slot slot = ReadSlot(at, index);

            // Bytes that never were a slot are not a lost record.
            if (slot is { Hash: >= 0, Record.KeyAt: > 0 })
            {
                rescue.TryRecord(() => rescue.Keep((uint)PageOf(at), ReadCheckedKey(slot), ReadValue(slot.Record)));
            }
        }
    }

    private long EntryOf(int hash) => hash >> (GdbmHeader.HashBits - _header.DirectoryBits);

    private long ReadEntry(long entry) =>
        _header.Offset(Read(_header.DirectoryAt + (entry * _header.OffsetSize), stackalloc byte[_header.OffsetSize]));

    private Bucket BucketOf(long entry)
    {
        long at = ReadEntry(entry);
        RequireInFile(at, _header.BucketSize);
        ReadOnlySpan<byte> fields = Read(at + _header.SlotsAt - 8, stackalloc byte[8]);
        (int depth, int count) = (_header.Int32(fields), _header.Int32(fields[4..]));
        if (at < _header.BlockSize || (uint)depth > _header.DirectoryBits || (uint)count > _header.Slots)
        {
            throw Damaged(at, $"the directory points to offset {at}, where there is no bucket");
        }

        long entries = 1L << (_header.DirectoryBits - depth);
        return new Bucket(at, entry & -entries, entries, count);
    }

    private Slot ReadSlot(long bucketAt, int index)
    {
        long at = bucketAt + _header.SlotsAt + ((long)index * _header.SlotSize);
        ReadOnlySpan<byte> slot = Read(at, stackalloc byte[_header.SlotSize]);
        (long keyAt, int keyLength) = (_header.Offset(slot[8..]), _header.Int32(slot[^8..]));
        return new Slot(at, _header.Int32(slot), new DbmRecord(keyAt, keyLength, keyAt + keyLength, _header.Int32(slot[^4..])));
    }

    private ReadOnlySpan<byte> ReadCheckedKey(Slot slot)
    {
        RequireInFile(slot.Record.ValueAt, slot.Record.ValueLength);
        ReadOnlySpan<byte> key = ReadKey(slot.Record, _key);
        return slot.Hash == Hash(key, isSigned: true) || slot.Hash == Hash(key, isSigned: false)
            ? key
            : throw Damaged(slot.At, $"the key at offset {slot.Record.KeyAt} does not have the hash that its slot gives");
    }

    private DatabaseException Miscounted(Bucket bucket) =>
        Damaged(bucket.At, $"the bucket at offset {bucket.At} counts {bucket.Count} records, but its slots disagree");

    private readonly record struct Bucket(long At, long FirstEntry, long Entries, int Count);

    private readonly record struct Slot(long At, int Hash, DbmRecord Record);
}
