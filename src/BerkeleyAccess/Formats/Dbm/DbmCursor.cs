using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Dbm;

/// <summary>A place in a dbm file. Another program's change may move any pair, so the place does not survive one.</summary>
internal sealed class DbmCursor(DbmMethod table) : AccessCursor
{
    private DbmEntry? _entry;
    private long _covered;
    private FileVersion _version;

    private AccessContext Context => table.Context;

    private DbmEntry? Place => _entry is null || _version == Context.Store.Version
        ? _entry
        : throw new DatabaseException(DbError.Conflict, $"{Context.Name}: another program changed the file during the scan.");

    protected internal override DbStatus First(out DbPair pair) => Step(null, 0, out pair);

    protected internal override DbStatus Next(out DbPair pair) => Step(Place, _covered, out pair);

    protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair)
    {
        pair = default;
        return table.TryFind(key, out DbmEntry entry) ? MoveTo(entry, 0, out pair) : DbStatus.NotFound;
    }

    protected internal override DbStatus Current(out DbPair pair) => MoveTo(Place!.Value, _covered, out pair);

    protected internal override bool Replace(ReadOnlySpan<byte> value) => throw new NotSupportedException();

    protected internal override bool Delete() => throw new NotSupportedException();

    protected internal override void Reset() => (_entry, _covered) = (null, 0);

    private DbStatus Step(DbmEntry? entry, long covered, out DbPair pair)
    {
        pair = default;
        return table.TryStep(ref entry, ref covered) ? MoveTo(entry!.Value, covered, out pair) : DbStatus.NotFound;
    }

    private DbStatus MoveTo(DbmEntry entry, long covered, out DbPair pair)
    {
        pair = new DbPair(table.Load(entry.Key, Context.KeyBuffer), table.Load(entry.Value, Context.ValueBuffer));
        (_entry, _covered, _version) = (entry, covered, Context.Store.Version);
        return DbStatus.Success;
    }
}
