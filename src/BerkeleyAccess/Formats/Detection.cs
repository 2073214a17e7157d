namespace BerkeleyAccess.Formats;

/// <summary>Chooses the access method for a file.</summary>
internal static class Detection
{
    public static (DbInfo Info, AccessMethod Method) Open(AccessContext context, DbInfo? asked) =>
        (asked ?? throw context.WrongFormat("its type was not given"), asked.Open(context));
}
