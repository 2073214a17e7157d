namespace BerkeleyAccess.Formats;

/// <summary>
/// A layout on disk that has a magic number: all that the layers above know of it. It leads to the format's reader, which is an
/// <see cref="AccessMethod"/> and runs the verifier, and to its <see cref="Salvager"/>.
/// </summary>
internal abstract class FileFormat
{
    public abstract bool Recognizes(FileStart start);

    /// <summary>Opens a file that is recognized. Returns the settings used: those asked for, or else the file's own.</summary>
    public abstract (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested);

    /// <summary>The salvager for a file that is recognized, or null if its header is too damaged to configure one.</summary>
    public abstract Salvager? SalvagerFor(AccessContext context, FileStart start);

    /// <summary>A salvager for each page size and byte order that a file without a header may have.</summary>
    public abstract IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes);

    public virtual IReadOnlyList<string> ListSubDatabases(AccessContext context) => [];

    protected static DatabaseException WrongMethod(AccessContext context, DatabaseType found) => context.WrongFormat(
        $"it is a {found.ToString().ToLowerInvariant()} database; open it as one, or give no type so that it is detected");
}
