namespace BerkeleyAccess.Formats.Hash;

/// <summary>One of the two formats of <see cref="HashMethod"/>.</summary>
internal abstract class HashFileFormat : FileFormat
{
    public override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested) =>
        (requested ?? new HashInfo()) is HashInfo info
            ? (info, info.Open(context))
            : throw WrongMethod(context, DatabaseType.Hash);
}
