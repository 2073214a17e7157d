namespace BerkeleyAccess.Collections;

/// <summary>The right to use a handle, until it is disposed. With autocommit, disposing it commits, and may throw.</summary>
internal readonly ref struct Lease(Dispatcher dispatcher, Reader reader)
{
    public Reader Reader => reader;

    public Db Db => reader.Db;

    public void Dispose() => dispatcher.Return(reader);
}

/// <summary>When a read may leave the collection's own handle for a pooled reader.</summary>
internal enum Detour
{
    WhenContended,
    WhenReserved,
    Never,
}
