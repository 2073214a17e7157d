using LightningDB;

namespace Managed;

/// <summary>LMDB, with one transaction for each loop.</summary>
internal sealed class LightningStore : IStore
{
    private readonly LightningEnvironment _environment;

    public LightningStore(string folder)
    {
        _environment = new LightningEnvironment(folder, new EnvironmentConfiguration { MapSize = 4L << 30 });
        _environment.Open();
    }

    public void FillAndSync(Records records)
    {
        using LightningTransaction transaction = _environment.BeginTransaction();
        using LightningDatabase table = transaction.OpenDatabase();
        for (int index = 0; index < Records.Count; index++)
        {
            transaction.Put(table, records.KeyToStore(index), records.ValueOf(records.KeyToStore(index))).ThrowOnError();
        }

        transaction.Commit().ThrowOnError();
    }

    public void GetAll(Records records)
    {
        using LightningTransaction transaction = _environment.BeginTransaction(TransactionBeginFlags.ReadOnly);
        using LightningDatabase table = transaction.OpenDatabase();
        for (int index = 0; index < Records.Count; index++)
        {
            records.Check(records.KeyToFind(index), transaction.Get(table, records.KeyToFind(index)).value.AsSpan());
        }
    }

    public int Scan(Records records)
    {
        using LightningTransaction transaction = _environment.BeginTransaction(TransactionBeginFlags.ReadOnly);
        using LightningDatabase table = transaction.OpenDatabase();
        using LightningCursor cursor = transaction.CreateCursor(table);
        int count = 0;
        for (; cursor.Next() is (MDBResultCode.Success, MDBValue key, MDBValue value); count++)
        {
            records.Check(key.AsSpan(), value.AsSpan());
        }

        return count;
    }

    public void Dispose() => _environment.Dispose();
}
