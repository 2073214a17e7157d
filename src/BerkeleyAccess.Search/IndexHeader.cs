namespace BerkeleyAccess.Search;

/// <summary>An index's totals. Each call reads them again, since another process may have changed them.</summary>
/// <remarks><c>Words</c> is the sum of the documents' lengths. <c>LastId</c> only grows, so no id is reused.</remarks>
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

    public void Write(Db db) => db.Put(
        IndexKeys.Header,
        new FieldWriter().Number(Version).Text(Analyzer).Number(Documents).Number(Words).Number(LastId).Written);
}
