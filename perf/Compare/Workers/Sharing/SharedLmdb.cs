using System.Buffers.Binary;
using LightningDB;

namespace Compare;

/// <summary>LMDB. A process may open a file only once, so its users share the environment.</summary>
internal sealed class SharedLmdb(LightningEnvironment environment, LightningDatabase table, bool isOwner) : ISharedStore
{
    public static SharedLmdb Open(string path, StoreSettings settings)
    {
        LightningEnvironment environment = new(path, new EnvironmentConfiguration { MapSize = 4L << 30 });
        environment.Open(EnvironmentOpenFlags.NoSubDir | (settings.IsDurable ? 0 : EnvironmentOpenFlags.NoSync));
        using LightningTransaction transaction = environment.BeginTransaction(TransactionBeginFlags.ReadOnly);
        LightningDatabase table = transaction.OpenDatabase();
        transaction.Commit().ThrowOnError();
        return new SharedLmdb(environment, table, isOwner: true);
    }

    public ISharedStore Connect() => new SharedLmdb(environment, table, isOwner: false);

    public void Get(ReadOnlySpan<ulong> keys)
    {
        using LightningTransaction transaction = environment.BeginTransaction(TransactionBeginFlags.ReadOnly);
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        foreach (ulong key in keys)
        {
            BinaryPrimitives.WriteUInt64BigEndian(bytes, key);
            ISharedStore.Check(key, BinaryPrimitives.ReadUInt64BigEndian(transaction.Get(table, bytes).value.AsSpan()));
        }
    }

    public void Commit(ulong key, uint edition)
    {
        using LightningTransaction transaction = environment.BeginTransaction();
        Put(transaction, key, edition);
        transaction.Commit().ThrowOnError();
    }

    public void Change(ReadOnlySpan<ulong> keys, Func<bool> atEnd)
    {
        using LightningTransaction transaction = environment.BeginTransaction();
        foreach (ulong key in keys)
        {
            Put(transaction, key, edition: 0);
        }

        if (atEnd())
        {
            transaction.Commit().ThrowOnError();
        }
    }

    public void Dump(Action midway)
    {
        using LightningTransaction transaction = environment.BeginTransaction(TransactionBeginFlags.ReadOnly);
        using LightningCursor cursor = transaction.CreateCursor(table);
        cursor.Next();
        midway();
    }

    public void Dispose()
    {
        if (isOwner)
        {
            table.Dispose();
            environment.Dispose();
        }
    }

    private void Put(LightningTransaction transaction, ulong key, uint edition)
    {
        Span<byte> pair = stackalloc byte[2 * sizeof(ulong)];
        BinaryPrimitives.WriteUInt64BigEndian(pair, key);
        BinaryPrimitives.WriteUInt64BigEndian(pair[sizeof(ulong)..], ISharedStore.ValueOf(key, edition));
        transaction.Put(table, pair[..sizeof(ulong)], pair[sizeof(ulong)..]).ThrowOnError();
    }
}
