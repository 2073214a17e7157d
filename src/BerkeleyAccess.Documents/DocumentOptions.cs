namespace BerkeleyAccess.Documents;

/// <summary>The settings of a <see cref="Document"/>.</summary>
public sealed record DocumentOptions
{
    /// <summary>Whether a new file's root is a map, the default, or a list. An existing file keeps its own.</summary>
    public DocumentKind RootKind { get; init; } = DocumentKind.Map;

    /// <summary>Filters the names in maps. It must always give the same output for the same name.</summary>
    public IDbFilter? KeyFilter { get; init; }

    /// <summary>Filters booleans, numbers, strings and bytes, but not the document's structure or its values' kinds.</summary>
    public IDbFilter? ValueFilter { get; init; }

    /// <summary>The most memory, in bytes, that the cache takes. With 0 it shares the process's cache budget.</summary>
    public long CacheSize { get; init; }

    /// <summary>Durability, autocommit and the wait for other processes.</summary>
    public DbOptions? Database { get; init; }
}
