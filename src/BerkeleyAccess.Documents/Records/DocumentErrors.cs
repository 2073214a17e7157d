namespace BerkeleyAccess.Documents.Records;

internal static class DocumentErrors
{
    public static DatabaseException Damaged(this Db db, string fault) =>
        new(DbError.Damaged, $"{db.Name}: the document is damaged: {fault}. Export the parts that can still be read.");

    public static InvalidOperationException Deleted(this Db db) =>
        new($"{db.Name}: this map or list has been deleted, or the transaction that made it was rolled back.");
}
