using Microsoft.Data.Sqlite;

namespace Managed;

/// <summary>A table without row ids, a cache that holds it all, prepared statements, and one transaction for each loop.</summary>
internal sealed class SqliteStore : IStore
{
    private readonly SqliteConnection _connection;

    public SqliteStore(string folder)
    {
        _connection = new SqliteConnection($"Data Source={Path.Combine(folder, "data")};Pooling=False");
        _connection.Open();
        using SqliteCommand setUp = Command("""
            PRAGMA cache_size = -1000000; PRAGMA synchronous = FULL;
            CREATE TABLE pairs (key BLOB PRIMARY KEY, value BLOB) WITHOUT ROWID
            """);
        setUp.ExecuteNonQuery();
    }

    public void FillAndSync(Records records)
    {
        using SqliteTransaction transaction = _connection.BeginTransaction();
        using SqliteCommand insert = Command("INSERT INTO pairs VALUES ($key, $value)");
        byte[] key = Bind(insert, "$key", 16), value = Bind(insert, "$value", 100);
        for (int index = 0; index < Records.Count; index++)
        {
            records.KeyToStore(index).CopyTo(key);
            records.ValueOf(key).CopyTo(value);
            insert.ExecuteNonQuery();
        }

        transaction.Commit();
    }

    public void GetAll(Records records)
    {
        using SqliteTransaction transaction = _connection.BeginTransaction();
        using SqliteCommand select = Command("SELECT value FROM pairs WHERE key = $key");
        byte[] key = Bind(select, "$key", 16);
        for (int index = 0; index < Records.Count; index++)
        {
            records.KeyToFind(index).CopyTo(key);
            records.Check(key, (byte[]?)select.ExecuteScalar());
        }
    }

    public int Scan(Records records)
    {
        using SqliteCommand select = Command("SELECT key, value FROM pairs");
        using SqliteDataReader reader = select.ExecuteReader();
        int count = 0;
        for (; reader.Read(); count++)
        {
            records.Check((byte[])reader[0], (byte[])reader[1]);
        }

        return count;
    }

    public void Dispose() => _connection.Dispose();

    private static byte[] Bind(SqliteCommand command, string name, int length) =>
        (byte[])command.Parameters.AddWithValue(name, new byte[length]).Value!;

    private SqliteCommand Command(string text)
    {
        SqliteCommand command = _connection.CreateCommand();
        command.CommandText = text;
        return command;
    }
}
