using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Dbm;

/// <summary>A range of a file's bytes.</summary>
internal readonly record struct Extent(long Offset, int Length);

/// <summary>A pair of a dbm file: its place in a scan, and in the file.</summary>
internal readonly record struct DbmEntry(long Bucket, int Slot, Extent Key, Extent Value);

/// <summary>The base of the read-only GDBM and SDBM tables. A derived class finds entries, and this one reads them.</summary>
internal abstract class DbmMethod : AccessMethod
{
    private const int CachePageSize = 4096;

    private readonly ResultBuffer _compared = new();
    private long? _count;

    protected DbmMethod(AccessContext context)
        : base(context) => Cache.Configure(CachePageSize);

    /// <summary>Whether a C <c>char</c> is signed differs between processors, and both hashes add such chars.</summary>
    protected delegate uint CharHash(ReadOnlySpan<byte> key, bool isCharSigned);

    internal override DatabaseType Type => DatabaseType.Hash;

    /// <summary>The bytes in a bucket, and so in what messages call a page.</summary>
    protected abstract int BucketSize { get; }

    protected abstract CharHash Hash { get; }

    public bool TryFind(scoped ReadOnlySpan<byte> key, out DbmEntry entry)
    {
        (uint signed, uint unsigned) = (Hash(key, isCharSigned: true), Hash(key, isCharSigned: false));
        return TryFind(key, signed, out entry) || (unsigned != signed && TryFind(key, unsigned, out entry));
    }

    /// <summary>Moves to the entry after this one, or with null to the first.</summary>
    /// <param name="entry">The place.</param>
    /// <param name="covered">The bytes that the scan has passed. More than the file has means that parts overlap.</param>
    public abstract bool TryStep(ref DbmEntry? entry, ref long covered);

    public ReadOnlySpan<byte> Load(Extent item, ResultBuffer buffer)
    {
        Context.CheckItemLength(item.Length);
        Span<byte> bytes = buffer.Reserve(item.Length)[..item.Length];
        Read(item.Offset, bytes);
        return bytes;
    }

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        bool found = TryFind(key, out DbmEntry entry);
        value = found ? Load(entry.Value, Context.ValueBuffer) : default;
        return found;
    }

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        throw new NotSupportedException();

    protected internal override bool Delete(ReadOnlySpan<byte> key) => throw new NotSupportedException();

    protected internal override AccessCursor OpenCursor() => new DbmCursor(this);

    protected internal override void Reload() => _count = null;

    protected internal override long Count() => _count ??= Entries().LongCount();

    protected internal override void Verify(Action<DbFault> report)
    {
        foreach (DbmEntry entry in Entries())
        {
            if (!TryFind(Load(entry.Key, Context.KeyBuffer), out DbmEntry found) || found != entry)
            {
                report(new DbFault(entry.Key.Offset / BucketSize, "a look-up does not lead to one of its keys"));
            }
        }
    }

    internal override int GetValueLength(ReadOnlySpan<byte> key) => TryFind(key, out DbmEntry entry) ? entry.Value.Length : -1;

    internal override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination)
    {
        if (!TryFind(key, out DbmEntry entry))
        {
            return -1;
        }

        int count = Math.Clamp(entry.Value.Length - offset, 0, destination.Length);
        Read(entry.Value.Offset + Math.Min(offset, entry.Value.Length), destination[..count]);
        return count;
    }

    internal override DbStatistics Measure()
    {
        (long records, long bytes) = (0, 0);
        foreach (DbmEntry entry in Entries())
        {
            (records, bytes) = (records + 1, bytes + entry.Key.Length + entry.Value.Length);
        }

        return new DbStatistics
        {
            PageSize = BucketSize,
            Pages = Context.FileLength / BucketSize,
            Records = records,
            Fill = (double)bytes / Math.Max(Context.FileLength, 1),
        };
    }

    protected abstract bool TryFind(scoped ReadOnlySpan<byte> key, uint hash, out DbmEntry entry);

    protected bool Holds(Extent stored, ReadOnlySpan<byte> key) =>
        stored.Length == key.Length && Load(stored, _compared).SequenceEqual(key);

    protected DatabaseException Damaged(long offset, string fault) => Context.Damaged(offset / BucketSize, fault);

    protected bool IsInFile(long offset, long length) => offset >= 0 && length >= 0 && offset <= Context.FileLength - length;

    /// <summary>Copies bytes of the file. Long items, and the file's ragged end, bypass the cache.</summary>
    protected unsafe void Read(long offset, Span<byte> bytes)
    {
        (long page, long start) = Math.DivRem(offset, CachePageSize);
        if (start + bytes.Length <= CachePageSize && page < Math.Min(Cache.PageCount, Context.FileLength / CachePageSize))
        {
            Frame frame = Cache.Get((uint)page);
            new ReadOnlySpan<byte>(frame.Page + start, bytes.Length).CopyTo(bytes);
            Cache.Release(frame);
        }
        else if (Context.Store.Read(bytes, offset) < bytes.Length)
        {
            throw Damaged(offset, "the file ends too soon");
        }
    }

    private IEnumerable<DbmEntry> Entries()
    {
        long covered = 0;
        for (DbmEntry? entry = null; TryStep(ref entry, ref covered);)
        {
            yield return entry!.Value;
        }
    }
}
