using BerkeleyAccess;

namespace Managed;

/// <summary>Default settings, with crash safety on.</summary>
internal sealed class OurStore(string folder, DbInfo info) : IStore
{
    private readonly Db _db = Db.Open(Path.Combine(folder, "data"), OpenFlags.ReadWrite | OpenFlags.Create, info);

    public void FillAndSync(Records records)
    {
        for (int index = 0; index < Records.Count; index++)
        {
            _db.Put(records.KeyToStore(index), records.ValueOf(records.KeyToStore(index)));
        }

        _db.Sync();
    }

    public void GetAll(Records records)
    {
        for (int index = 0; index < Records.Count; index++)
        {
            _db.TryGet(records.KeyToFind(index), out ReadOnlySpan<byte> value);
            records.Check(records.KeyToFind(index), value);
        }
    }

    public int Scan(Records records)
    {
        int count = 0;
        foreach ((ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) in _db)
        {
            records.Check(key, value);
            count++;
        }

        return count;
    }

    public void Dispose() => _db.Dispose();
}
