using BerkeleyAccess.Pool;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess;

/// <summary>What a handle gives its <see cref="AccessMethod"/> to work with.</summary>
public sealed class AccessContext
{
    internal AccessContext(Store store, PageCache cache, OpenFlags flags, DbOptions options) =>
        (Store, Cache, Flags, Options) = (store, cache, flags, options);

    /// <summary>What messages call this database.</summary>
    public string Name => Store.Name;

    /// <summary>Whether the file was opened for reading only.</summary>
    public bool IsReadOnly => Store.IsReadOnly;

    /// <summary>The length of the file in bytes, without pages that are only in the cache.</summary>
    public long FileLength => Store.Length;

    internal Store Store { get; }

    internal PageCache Cache { get; }

    internal OpenFlags Flags { get; }

    internal DbOptions Options { get; }

    /// <summary>Holds a key that a cursor returns. A get does not use it, so the key stays valid through a get.</summary>
    internal ResultBuffer KeyBuffer { get; } = new();

    /// <summary>Holds a returned value that does not lie in one page.</summary>
    internal ResultBuffer ValueBuffer { get; } = new();

    /// <summary>Gives the file as pages. The handle syncs and closes the pool, and empties it before each reload.</summary>
    /// <param name="pageSize">From 16 to 65,536 bytes.</param>
    public PagePool OpenPool(int pageSize) => new(Cache, pageSize);

    /// <summary>Makes the exception for a page that breaks the format's rules.</summary>
    /// <param name="page">The page's number.</param>
    /// <param name="fault">What is wrong, as a clause: "its count exceeds its size".</param>
    public DatabaseException Damaged(long page, string fault) => DatabaseException.Damaged(Name, page, fault);

    internal void CheckItemLength(long length)
    {
        if (length > AccessMethod.MaxItemLength)
        {
            throw TooLarge($"a key or value has at most {AccessMethod.MaxItemLength} bytes, and this would have {length}");
        }
    }

    internal DatabaseException Invalid(string why) => DatabaseException.Invalid(Name, why);

    internal DatabaseException WrongFormat(string why) => DatabaseException.WrongFormat(Name, why);

    internal DatabaseException TooLarge(string why) => DatabaseException.TooLarge(Name, why);
}
