using Microsoft.Data.Sqlite;

namespace Compare;

/// <summary>SQLite in WAL mode, with a connection for each user, and prepared statements.</summary>
internal sealed class SharedSqlite : ISharedStore
{
    private readonly string _path;
    private readonly StoreSettings _settings;
    private readonly SqliteConnection _connection;
    private readonly SqliteCommand _select, _insert;

    public SharedSqlite(string path, StoreSettings settings)
    {
        (_path, _settings) = (path, settings);
        bool isNew = !File.Exists(path);
        _connection = new SqliteConnection($"Data Source={path};Pooling=False");
        _connection.Open();
        Execute($"""
            PRAGMA busy_timeout = 10000; PRAGMA cache_size = {(settings.HasSmallCache ? -1000 : -1000000)};
            PRAGMA synchronous = {(settings.IsDurable ? "FULL" : "OFF")};
            {(isNew ? "PRAGMA journal_mode = WAL; CREATE TABLE pairs (key INTEGER PRIMARY KEY, value INTEGER)" : "")}
            """);
        _select = Command("SELECT value FROM pairs WHERE key = $key", "$key");
        _insert = Command("INSERT OR REPLACE INTO pairs VALUES ($key, $value)", "$key", "$value");
    }

    public ISharedStore Connect() => new SharedSqlite(_path, _settings);

    public void Get(ReadOnlySpan<ulong> keys)
    {
        Execute("BEGIN");
        foreach (ulong key in keys)
        {
            _select.Parameters[0].Value = (long)key;
            ISharedStore.Check(key, (ulong)(long)_select.ExecuteScalar()!);
        }

        Execute("COMMIT");
    }

    public void Commit(ulong key, uint edition)
    {
        (_insert.Parameters[0].Value, _insert.Parameters[1].Value) = ((long)key, (long)ISharedStore.ValueOf(key, edition));
        _insert.ExecuteNonQuery();
    }

    public void Change(ReadOnlySpan<ulong> keys, Func<bool> atEnd)
    {
        Execute("BEGIN IMMEDIATE");
        foreach (ulong key in keys)
        {
            Commit(key, edition: 0);
        }

        Execute(atEnd() ? "COMMIT" : "ROLLBACK");
    }

    public void Dump(Action midway)
    {
        using SqliteCommand all = Command("SELECT key, value FROM pairs");
        using SqliteDataReader reader = all.ExecuteReader();
        reader.Read();
        midway();
    }

    public void Dispose()
    {
        _select.Dispose();
        _insert.Dispose();
        _connection.Dispose();
    }

    private void Execute(string text)
    {
        using SqliteCommand command = Command(text);
        command.ExecuteNonQuery();
    }

    private SqliteCommand Command(string text, params string[] parameters)
    {
        SqliteCommand command = _connection.CreateCommand();
        command.CommandText = text;
        Array.ForEach(parameters, name => command.Parameters.Add(name, SqliteType.Integer));
        return command;
    }
}
