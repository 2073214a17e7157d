using System.Diagnostics;

namespace BerkeleyAccess.Formats.Dbm;

/// <summary>Walks the buckets in order. The owner's writes reorder them, so a cursor does not go on after one.</summary>
internal sealed class DbmCursor(DbmMethod method) : AccessCursor
{
    private readonly DbmTable _table = method.Table;
    private List<DbmRecord>? _records;
    private int _index;
    private long _nextBucket;
    private long _covered;
    private long _generation;

    protected internal override DbStatus First(out DbPair pair) => MoveToFirstFrom(0, covered: 0, out pair);

    protected internal override DbStatus Next(out DbPair pair)
    {
        if (_records is null)
        {
            return First(out pair);
        }

        RequireSameFile();
        return _index + 1 < _records.Count
            ? MoveTo(_records, _index + 1, _nextBucket, _covered, out pair)
            : MoveToFirstFrom(_nextBucket, _covered, out pair);
    }

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        pair = default;
        if (!_table.TryFind(key, out long bucket, out DbmRecord record))
        {
            return DbStatus.NotFound;
        }

        List<DbmRecord> records = [];
        long next = _table.ReadBucket(bucket, records);
        return MoveTo(records, records.IndexOf(record), next, covered: 0, out pair);
    }

    protected internal override DbStatus Current(out DbPair pair)
    {
        RequireSameFile();
        return MoveTo(_records!, _index, _nextBucket, _covered, out pair);
    }

    protected internal override bool Replace(ReadOnlySpan<byte> value) => throw new UnreachableException();

    protected internal override bool Delete() => throw new UnreachableException();

    protected internal override void Reset() => _records = null;

    private DbStatus MoveToFirstFrom(long bucket, long covered, out DbPair pair)
    {
        List<DbmRecord> records = [];
        while (records.Count == 0 && bucket < _table.BucketLimit)
        {
            bucket = _table.ReadBucket(bucket, records);
        }

        pair = default;
        return records.Count == 0 ? DbStatus.NotFound : MoveTo(records, 0, bucket, _table.Cover(covered, records), out pair);
    }

    private DbStatus MoveTo(List<DbmRecord> records, int index, long nextBucket, long covered, out DbPair pair)
    {
        pair = new DbPair(_table.ReadKey(records[index], _table.Context.KeyBuffer), _table.ReadValue(records[index]));
        (_records, _index, _nextBucket, _covered, _generation) = (records, index, nextBucket, covered, method.Generation);
        return DbStatus.Success;
    }

    private void RequireSameFile()
    {
        if (_generation != method.Generation)
        {
            throw new DatabaseException(
                DbError.Conflict, $"{_table.Context.Name}: another program changed it during a scan; start the scan again.");
        }
    }
}
