namespace BerkeleyAccess.Documents.Records;

internal static class DocumentErrors
{
    public static DatabaseException Damaged(this Db db, string fault) =>
        new(DbError.Damaged, $"{db.Name}: the document is damaged: {fault}. Export the parts that can still be read.");

    public static InvalidOperationException Deleted(this Db db, bool isBelow = false) => new(
        $"{db.Name}: {(isBelow ? "a map or list below this one" : "this map or list")} has been deleted, "
        + "or the transaction that made it was rolled back. "
        + "What this Document has deleted itself can be stored again, and then changed.");
}
