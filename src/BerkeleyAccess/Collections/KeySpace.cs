namespace BerkeleyAccess.Collections;

/// <summary>Where a dictionary's pairs lie in its file. This class is the whole file. Keys include the prefix.</summary>
internal class KeySpace
{
    public static KeySpace WholeFile { get; } = new();

    /// <summary>What every key starts with.</summary>
    public virtual byte[] Prefix => [];

    /// <summary>Whether an enumeration stays at one commit, or else follows the changes that are made meanwhile.</summary>
    public virtual bool PinsEnumerations => false;

    public virtual DbRange All(Db db) => db.All();

    public virtual DbRange From(Db db, byte[] first) => db.From(first);

    public virtual DbRange Before(Db db, byte[] end) => db.Before(end);

    public virtual long Count(Db db) => db.Count();

    /// <summary>Returns false if the key is there, and must not be overwritten.</summary>
    public virtual bool Put(Db db, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        db.Put(key, value, overwrite ? DbFlag.None : DbFlag.R_NOOVERWRITE) == DbStatus.Success;

    public virtual bool Delete(Db db, ReadOnlySpan<byte> key) => db.Delete(key) == DbStatus.Success;

    public virtual void Clear(Db db) => db.Clear();
}
