namespace BerkeleyAccess.Formats;

/// <summary>
/// An on-disk format that has a magic number. The layers above know a format only through this class, which creates its
/// <see cref="AccessMethod"/> (the reader and verifier) and its <see cref="Salvager"/>.
/// </summary>
internal abstract class FileFormat
{
    public abstract bool Recognizes(FileStart start);

    /// <summary>Opens a recognized file. Returns the settings used: the requested ones, or else the file's own.</summary>
    public abstract (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested);

    /// <summary>The salvager for a file that is recognized, or null if its header is too damaged to configure one.</summary>
    public abstract Salvager? SalvagerFor(AccessContext context, FileStart start);

    /// <summary>A salvager for each page size and byte order that a file without a header may have.</summary>
    public abstract IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes);

    public virtual IReadOnlyList<string> ListSubDatabases(AccessContext context) => [];

    /// <summary>The settings that open the list of a file's sub-databases, or null if it has none.</summary>
    public virtual DbInfo? InfoForCatalog(FileStart start) => null;

    protected static DatabaseException WrongMethod(AccessContext context, DatabaseType found) => context.WrongFormat(
        $"it is a {found.ToString().ToLowerInvariant()} database; open it as one, or give no type so that it is detected");
}
