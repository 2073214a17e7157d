namespace BerkeleyAccess.Formats.Dbm;

/// <summary>
/// A GDBM file. A hash's top bits index a directory of buckets, each of which is a small open-addressed table. A slot points to
/// its key, which the value follows.
/// </summary>
internal sealed class GdbmTable(AccessContext context) : DbmMethod(context)
{
    private const int HashBits = 31, EmptySlot = -1;

    private GdbmHeader _header = GdbmHeader.Read(context);

    internal override DbFormat Format => DbFormat.Gdbm;

    protected override int BucketSize => _header.BucketSize;

    protected override CharHash Hash => HashOf;

    public override bool TryStep(ref DbmEntry? entry, ref long covered)
    {
        (long index, int slot) = entry is { } last ? (last.Bucket, last.Slot + 1) : (0, 0);
        for (; index < 1L << _header.DirectoryBits; slot = 0)
        {
            Bucket bucket = BucketAt(index);
            if (slot == 0)
            {
                CheckWhole(bucket, index, ref covered);
            }

            for (; slot < _header.SlotsPerBucket; slot++)
            {
                if (HashIn(bucket, slot) != EmptySlot)
                {
                    entry = EntryIn(bucket, slot);
                    Cover(ref covered, (long)entry.Value.Key.Length + entry.Value.Value.Length, bucket);
                    return true;
                }
            }

            index += bucket.DirectoryEntries;
        }

        return false;
    }

    protected internal override void Reload()
    {
        base.Reload();
        _header = GdbmHeader.Read(Context);
    }

    internal override DbStatistics Measure() =>
        base.Measure() with { ByteOrder = _header.IsBigEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian };

    protected override bool TryFind(scoped ReadOnlySpan<byte> key, uint hash, out DbmEntry entry)
    {
        Bucket bucket = BucketAt(IndexOf(hash));
        for (long probe = hash; probe < hash + _header.SlotsPerBucket; probe++)
        {
            int slot = (int)(probe % _header.SlotsPerBucket), stored = HashIn(bucket, slot);
            if (stored == EmptySlot)
            {
                break;
            }

            if (stored == hash && Holds((entry = EntryIn(bucket, slot)).Key, key))
            {
                return true;
            }
        }

        entry = default;
        return false;
    }

    private static uint HashOf(ReadOnlySpan<byte> key, bool isCharSigned)
    {
        uint sum = 0x238F13AF * (uint)key.Length;
        for (int index = 0; index < key.Length; index++)
        {
            sum += (uint)((isCharSigned ? (int)(sbyte)key[index] : key[index]) << (int)((uint)index * 5 % 24));
        }

        return ((1103515243 * sum) + 12345) & int.MaxValue;
    }

    private long IndexOf(uint hash) => hash >> (HashBits - _header.DirectoryBits);

    private long AddressAt(long index)
    {
        long at = _header.Directory + (index * _header.OffsetSize);
        Span<byte> address = stackalloc byte[_header.OffsetSize];
        Read(IsInFile(at, address.Length) ? at : throw Damaged(0, "its directory lies outside the file"), address);
        return _header.OffsetAt(address, 0);
    }

    private int IntegerAt(long offset)
    {
        Span<byte> bytes = stackalloc byte[sizeof(int)];
        Read(offset, bytes);
        return _header.IntegerAt(bytes, 0);
    }

    private Bucket BucketAt(long index)
    {
        long address = AddressAt(index);
        if (address <= 0 || !IsInFile(address, BucketSize))
        {
            throw Damaged(_header.Directory, "its directory points outside the file");
        }

        int depth = IntegerAt(address + _header.SlotsAt - (2 * sizeof(int)));
        long entries = depth >= 0 && depth <= _header.DirectoryBits
            ? 1L << (_header.DirectoryBits - depth)
            : throw Damaged(address, $"a bucket has the depth {depth}");
        return new Bucket(address, index & -entries, entries);
    }

    /// <summary>Refuses a bucket that a scan would misread: one in the wrong place, or with slots that are not its own.</summary>
    private void CheckWhole(Bucket bucket, long index, ref long covered)
    {
        Cover(ref covered, BucketSize, bucket);
        bool isSound = bucket.FirstIndex == index && AddressAt(index + bucket.DirectoryEntries - 1) == bucket.Address;
        int used = 0;
        for (int slot = 0; slot < _header.SlotsPerBucket; slot++)
        {
            if (HashIn(bucket, slot) is not EmptySlot and int hash)
            {
                used++;
                isSound &= (IndexOf((uint)hash) & -bucket.DirectoryEntries) == index;
            }
        }

        if (!isSound || used != IntegerAt(bucket.Address + _header.SlotsAt - sizeof(int)))
        {
            throw Damaged(bucket.Address, "a bucket does not agree with its count, or with its place in the directory");
        }
    }

    private void Cover(ref long covered, long length, Bucket bucket)
    {
        if ((covered += length) > Context.FileLength)
        {
            throw Damaged(bucket.Address, "its buckets and pairs overlap");
        }
    }

    private long SlotAt(Bucket bucket, int slot) => bucket.Address + _header.SlotsAt + ((long)slot * _header.SlotSize);

    private int HashIn(Bucket bucket, int slot) => IntegerAt(SlotAt(bucket, slot));

    private DbmEntry EntryIn(Bucket bucket, int slot)
    {
        Span<byte> bytes = stackalloc byte[_header.SlotSize];
        Read(SlotAt(bucket, slot), bytes);
        long offset = _header.OffsetAt(bytes, 8);
        (int keyLength, int valueLength) = (_header.IntegerAt(bytes[^8..], 0), _header.IntegerAt(bytes[^4..], 0));
        return IsInFile(offset, keyLength) && IsInFile(offset + keyLength, valueLength)
            ? new DbmEntry(bucket.FirstIndex, slot, new(offset, keyLength), new(offset + keyLength, valueLength))
            : throw Damaged(bucket.Address, "a pair lies outside the file");
    }

    /// <summary>A bucket, and the run of the directory that points to it.</summary>
    private readonly record struct Bucket(long Address, long FirstIndex, long DirectoryEntries);
}
