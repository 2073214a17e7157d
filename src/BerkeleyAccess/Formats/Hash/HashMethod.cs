using BerkeleyAccess.Formats.Hash.Classic;
using BerkeleyAccess.Formats.Hash.Large;
using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>The hash access method. Detects the file's format, delegates to its table, and converts it when needed.</summary>
internal sealed class HashMethod : AccessMethod
{
    private readonly HashInfo _info;
    private readonly ChangedPages _changedPages = new();

    /// <summary>The commit that <see cref="Table"/> shows, apart from this handle's changes.</summary>
    private FileVersion _commit;

    /// <summary>A table from before other handles' commits, kept until its front is needed.</summary>
    private (HashTable Table, FileVersion Commit)? _earlier;

    public HashMethod(AccessContext context, HashInfo info)
        : base(context)
    {
        _info = Enum.IsDefined(info.Format) ? info : throw context.Invalid($"there is no hash format {(int)info.Format}");
        Hashing = new KeyHashing(info.Hash);
        Table = context.FileLength == 0 && !context.IsReadOnly ? Create() : Load();
        _commit = context.Store.Version;
    }

    public HashTable Table { get; private set; }

    public KeyHashing Hashing { get; }

    /// <summary>Incremented whenever a pair may have moved, which invalidates the locations that cursors have saved.</summary>
    public long Version { get; private set; }

    public ResultBuffer Scratch { get; } = new();

    /// <summary>The cursors that are set. Each is told of deletions, lest it take its key's next pair for its own.</summary>
    public HashSet<HashCursor> Cursors { get; } = [];

    internal override DatabaseType Type => DatabaseType.Hash;

    internal override DbFormat Format => Table is LargeTable ? DbFormat.LargeHash : DbFormat.Hash185;

    /// <summary>The table's empty front. Call it before a put, which may move the pairs that other handles have stored.</summary>
    public EmptyFront CurrentFront()
    {
        if (_earlier is var (table, commit))
        {
            _earlier = null;
            if (_changedPages.TryList(Context.Store, commit, Cache.PageSize, out ReadOnlySpan<uint> pages))
            {
                Table.InheritFront(table, pages);
            }
        }

        return Table.Front;
    }

    public bool Put(HashedKey key, ReadOnlySpan<byte> value, bool overwrite)
    {
        Version++;
        if (CurrentFront() is { Exists: true } front)
        {
            front.NotePut(Table.RankToFind(key));
        }

        Outcome outcome = Table.Put(key, value, overwrite);
        return (outcome == Outcome.NeedsConversion ? Convert().Put(key, value, overwrite) : outcome) == Outcome.Done;
    }

    public bool Delete(HashedKey key)
    {
        Version++;
        if (!Table.Delete(key))
        {
            return false;
        }

        foreach (HashCursor cursor in Cursors)
        {
            cursor.OnDeleted(key.Bytes);
        }

        return true;
    }

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) =>
        Table.TryGet(Hashing.Prepare(key), out value);

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        Put(Hashing.Prepare(key), value, overwrite);

    protected internal override bool Delete(ReadOnlySpan<byte> key) => Delete(Hashing.Prepare(key));

    protected internal override AccessCursor OpenCursor() => new HashCursor(this);

    protected internal override void Reload()
    {
        Version++;
        (Table, _commit) = (Load(), Context.Store.Version);
    }

    protected internal override void Verify(Action<DbFault> report) => Table.Verify(report);

    protected internal override void Flush() => Table.Flush();

    protected internal override long Count() => Table.Count;

    protected internal override void Clear()
    {
        Version++;
        Table = Table.Clear();
        foreach (HashCursor cursor in Cursors)
        {
            cursor.OnCleared();
        }
    }

    internal override void AfterCommit() => _commit = Context.Store.Version;

    internal override void BeforeReload() => _earlier = Table.Front.Exists ? (Table, _commit) : _earlier;

    internal override DbInfo Describe(DbInfo opened) => Table.Describe(_info);

    internal override DbStatistics Measure() => Table.Measure();

    // A zeroed page of a db 1.85 table reads as an empty bucket. Only the header's count reveals the loss.
    internal override long PrepareFullScan() => Table is ClassicTable classic ? classic.CountInHeader : 0;

    internal override int GetValueLength(ReadOnlySpan<byte> key) => Table.GetValueLength(Hashing.Prepare(key));

    internal override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination) =>
        Table.ReadValue(Hashing.Prepare(key), offset, destination);

    internal override void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        HashedKey hashed = Hashing.Prepare(key);
        int length = Table.GetValueLength(hashed);

        if (length < 0)
        {
            Put(hashed, tail, overwrite: true);
        }
        else if (!tail.IsEmpty && !TryExtend(hashed, tail))
        {
            Span<byte> joined = Scratch.Reserve(length + tail.Length);
            Table.ReadValue(hashed, 0, joined[..length]);
            tail.CopyTo(joined[length..]);
            Put(hashed, joined, overwrite: true);
        }
    }

    private bool TryExtend(HashedKey key, ReadOnlySpan<byte> tail)
    {
        Version++;
        Outcome outcome = Table.Extend(key, tail);
        return (outcome == Outcome.NeedsConversion ? Convert().Extend(key, tail) : outcome) == Outcome.Done;
    }

    private HashTable Convert() => Table = TableConverter.Run(Context, (ClassicTable)Table, Hashing, _info.ChooseSeed());

    private HashTable Create()
    {
        if (_info.FindFault() is string fault)
        {
            throw Context.Invalid(fault);
        }

        return _info.Format == HashFormat.Large
            ? LargeTable.Create(Context, Hashing, _info.PageSize(LargeHeader.MinPageSize), _info.ChooseSeed())
            : ClassicTable.Create(Context, Hashing, _info);
    }

    private HashTable Load()
    {
        Span<byte> start = stackalloc byte[ClassicHeader.Size];
        start = start[..Context.Store.Read(start, 0)];
        if (LargeHeader.HasMagic(start))
        {
            return LargeTable.Open(Context, Hashing, start);
        }

        return ClassicHeader.HasMagic(start)
            ? ClassicTable.Open(Context, Hashing, _info, start)
            : throw Context.WrongFormat(
                start.IsEmpty ? "the file is empty; open it for writing to make it a hash table" : "not a hash table");
    }
}
