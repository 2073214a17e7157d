using System.Buffers.Binary;
using BerkeleyAccess;

namespace Compare;

/// <summary>Ours, with a handle for each user. The bytes are those of <see cref="SharedDictionary"/>.</summary>
internal sealed class SharedDb(string path, StoreSettings settings) : ISharedStore
{
    private readonly Db _db = Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, InfoFor(settings), OptionsFor(settings));

    public static BTreeInfo InfoFor(StoreSettings settings) => new() { CacheSize = settings.HasSmallCache ? 1 << 20 : 0 };

    public static DbOptions OptionsFor(StoreSettings settings) =>
        new() { AutoCommit = true, Durability = settings.IsDurable ? Durability.Logged : Durability.ProcessKill };

    public ISharedStore Connect() => new SharedDb(path, settings);

    public void Get(ReadOnlySpan<ulong> keys)
    {
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        foreach (ulong key in keys)
        {
            BinaryPrimitives.WriteUInt64BigEndian(bytes, key);
            _db.TryGet(bytes, out ReadOnlySpan<byte> value);
            ISharedStore.Check(key, BinaryPrimitives.ReadUInt64BigEndian(value));
        }
    }

    public void Commit(ulong key, uint edition) => Put(key, edition);

    public void Change(ReadOnlySpan<ulong> keys, Func<bool> atEnd)
    {
        using DatabaseTransaction transaction = _db.BeginTransaction();
        foreach (ulong key in keys)
        {
            Put(key, edition: 0);
        }

        if (atEnd())
        {
            transaction.Commit();
        }
    }

    public void Dump(Action midway) => DbDump.Write(_db, Stream.Null, DumpFormat.Hex, progress: new Once(midway));

    public void Dispose() => _db.Dispose();

    private void Put(ulong key, uint edition)
    {
        Span<byte> pair = stackalloc byte[2 * sizeof(ulong)];
        BinaryPrimitives.WriteUInt64BigEndian(pair, key);
        BinaryPrimitives.WriteUInt64BigEndian(pair[sizeof(ulong)..], ISharedStore.ValueOf(key, edition));
        _db.Put(pair[..sizeof(ulong)], pair[sizeof(ulong)..]);
    }

    private sealed class Once(Action work) : IProgress<long>
    {
        private Action? _work = work;

        public void Report(long value) => Interlocked.Exchange(ref _work, null)?.Invoke();
    }
}
