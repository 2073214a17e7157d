using System.Diagnostics;

namespace BerkeleyAccess.Formats.Dbm;

/// <summary>Reads a <see cref="DbmTable"/>. Its handle is read-only, so no change gets this far.</summary>
internal sealed class DbmMethod : AccessMethod
{
    public DbmMethod(DbmTable table)
        : base(table.Context)
    {
        Table = table;
        table.Load();
    }

    public DbmTable Table { get; }

    /// <summary>How often the file has changed since it was opened.</summary>
    public long Generation { get; private set; }

    internal override DatabaseType Type => DatabaseType.Hash;

    internal override DbFormat Format => Table.Format;

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        bool isFound = Table.TryFind(key, out _, out DbmRecord record);
        value = isFound ? Table.ReadValue(record) : default;
        return isFound;
    }

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        throw new UnreachableException();

    protected internal override bool Delete(ReadOnlySpan<byte> key) => throw new UnreachableException();

    protected internal override AccessCursor OpenCursor() => new DbmCursor(this);

    protected internal override void Reload()
    {
        Generation++;
        Table.Load();
    }

    protected internal override long Count() => Measure().Records;

    protected internal override void Verify(Action<DbFault> report)
    {
        ResultBuffer key = new();
        foreach (DbmRecord record in Buckets().SelectMany(records => records))
        {
            if (!Table.TryFind(Table.ReadKey(record, key), out _, out DbmRecord found) || found != record)
            {
                report(new DbFault(Table.PageOf(record.KeyAt), $"a look-up does not lead to the key at offset {record.KeyAt}"));
            }
        }
    }

    internal override int GetValueLength(ReadOnlySpan<byte> key) =>
        Table.TryFind(key, out _, out DbmRecord record) ? record.ValueLength : -1;

    internal override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination)
    {
        if (!Table.TryFind(key, out _, out DbmRecord record))
        {
            return -1;
        }

        int start = Math.Min(offset, record.ValueLength);
        return Table.Read(record.ValueAt + start, destination[..Math.Min(destination.Length, record.ValueLength - start)]).Length;
    }

    internal override DbStatistics Measure()
    {
        (long buckets, long count, long bytes) = (0, 0, 0);
        foreach (List<DbmRecord> records in Buckets())
        {
            buckets++;
            count += records.Count;
            bytes = Table.Cover(bytes, records);
        }

        return Table.Measure(buckets, count, bytes) with { Records = count };
    }

    private IEnumerable<List<DbmRecord>> Buckets()
    {
        List<DbmRecord> records = [];
        for (long bucket = 0, covered = 0; bucket < Table.BucketLimit; records.Clear())
        {
            bucket = Table.ReadBucket(bucket, records);
            covered = Table.Cover(covered, records);
            yield return records;
        }
    }
}
