namespace BerkeleyAccess.Search;

/// <summary>What an index knows about itself. It is read again by each call, since another process may have changed it.</summary>
/// <param name="Analyzer">The name of the analyzer that found its words.</param>
/// <param name="Documents">How many documents it has.</param>
/// <param name="Words">The sum of their lengths.</param>
/// <param name="LastId">The highest id ever given. None is given twice.</param>
internal readonly record struct IndexHeader(string Analyzer, long Documents, long Words, long LastId)
{
    private const int Version = 1;

    public static IndexHeader Read(Db db)
    {
        if (!db.TryGet(IndexKeys.Header, out ReadOnlySpan<byte> value))
        {
            throw new DatabaseException(DbError.WrongFormat, $"{db.Name}: this btree is not a search index.");
        }

        FieldReader fields = new(value, db);
        return fields.Number() == Version
            ? new IndexHeader(fields.Text(), fields.Number(), fields.Number(), fields.Number())
            : throw new DatabaseException(DbError.WrongFormat, $"{db.Name}: a later version of this package wrote this index.");
    }

    public void Write(Db db) =>
        db.Put(IndexKeys.Header, new FieldWriter().Number(Version).Text(Analyzer).Number(Documents).Number(Words).Number(LastId).Written);
}
