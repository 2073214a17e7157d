namespace BerkeleyAccess.Formats.Dbm;

/// <summary>Where a pair's bytes lie in the file.</summary>
internal readonly record struct DbmRecord(long KeyAt, int KeyLength, long ValueAt, int ValueLength);

/// <summary>The buckets of another dbm library's file. Bytes are copied out of the cache, since items ignore its pages.</summary>
internal abstract class DbmTable
{
    private readonly int _pageSize;

    protected DbmTable(AccessContext context, int pageSize)
    {
        (Context, _pageSize) = (context, pageSize);
        context.Cache.Configure(pageSize);
    }

    public AccessContext Context { get; }

    public abstract DbFormat Format { get; }

    /// <summary>Buckets have numbers from 0 to below this, but not every number.</summary>
    public abstract long BucketLimit { get; }

    /// <summary>Reads and checks what leads to the buckets.</summary>
    public abstract void Load();

    public abstract bool TryFind(ReadOnlySpan<byte> key, out long bucket, out DbmRecord record);

    /// <summary>Lists a bucket's records, and returns the number of the next bucket.</summary>
    public abstract long ReadBucket(long bucket, List<DbmRecord> records);

    /// <summary>Passes on every record that can be read, with as little trust in the directory as the format allows.</summary>
    public abstract void Salvage(Rescue rescue);

    public abstract DbStatistics Measure(long buckets, long records, long bytes);

    /// <summary>Adds records to the bytes that a scan has passed, which exceed the file only if records overlap.</summary>
    public long Cover(long covered, List<DbmRecord> records)
    {
        covered += records.Sum(record => (long)record.KeyLength + record.ValueLength);
        return covered <= Context.FileLength ? covered : throw Damaged(0, "its records overlap");
    }

    public long PageOf(long offset) => Math.Clamp(offset, 0, Context.FileLength) / _pageSize;

    public ReadOnlySpan<byte> ReadKey(DbmRecord record, ResultBuffer buffer) => Read(record.KeyAt, record.KeyLength, buffer);

    public ReadOnlySpan<byte> ReadValue(DbmRecord record) => Read(record.ValueAt, record.ValueLength, Context.ValueBuffer);

    public ReadOnlySpan<byte> Read(long offset, int length, ResultBuffer buffer)
    {
        RequireInFile(offset, length);
        Context.CheckItemLength(length);
        return Read(offset, buffer.Reserve(length));
    }

    public ReadOnlySpan<byte> Read(long offset, Span<byte> destination)
    {
        RequireInFile(offset, destination.Length);
        for (int done = 0; done < destination.Length; Context.Cache.BeginCall())
        {
            (long page, long start) = Math.DivRem(offset + done, _pageSize);
            done += ((ReadOnlySpan<byte>)Context.Cache.Get((uint)page).Bytes).CopyPart((int)start, destination[done..]);
        }

        return destination;
    }

    protected DatabaseException Damaged(long offset, string fault) => Context.Damaged(PageOf(offset), fault);

    protected void RequireInFile(long offset, int length)
    {
        if (offset < 0 || length < 0 || offset > Context.FileLength - length)
        {
            throw Damaged(offset, $"{length} bytes at offset {offset} do not lie within the file");
        }
    }
}
