using BerkeleyAccess.Formats.BTree;

namespace BerkeleyAccess;

/// <summary>Says how many leading bytes of the greater of two keys show that it is the greater.</summary>
/// <param name="lesser">The lesser key.</param>
/// <param name="greater">The greater key. If the keys are equal, the answer is its length.</param>
public delegate int KeyPrefix(ReadOnlySpan<byte> lesser, ReadOnlySpan<byte> greater);

/// <summary>
/// A B+tree, which keeps pairs in the order of their keys: <c>BTREEINFO</c>. An existing file keeps the duplicates flag, page
/// size and byte order that it was made with.
/// </summary>
public sealed record BTreeInfo : DbInfo
{
    /// <summary><c>R_DUP</c>: a put adds a value for its key, before the older ones, instead of replacing one.</summary>
    public bool Duplicates { get; init; }

    /// <summary><c>maxkeypage</c>. As in db 1.85, it has no effect.</summary>
    public int MaxKeysPerPage { get; init; }

    /// <summary>
    /// <c>minkeypage</c>: how many pairs a page must be able to hold; longer ones go to overflow pages. 0 means 2, the least.
    /// </summary>
    public int MinKeysPerPage { get; init; }

    /// <summary><c>psize</c>: an even number from 512 to 65,536. 0 means 4,096.</summary>
    public int PageSize { get; init; }

    /// <summary>
    /// <c>compare</c>: the order of keys; by default that of their bytes. The file does not record it, so every open must give
    /// the same one. If it throws, the call fails and has changed nothing.
    /// </summary>
    public KeyComparer? Compare { get; init; }

    /// <summary>
    /// <c>prefix</c>: lets branch pages hold shortened keys. By default keys are shortened only if there is no
    /// <see cref="Compare"/>. An answer that would misplace a key is ignored.
    /// </summary>
    public KeyPrefix? Prefix { get; init; }

    /// <summary><c>lorder</c>: the order of the integers in a new file.</summary>
    public ByteOrder ByteOrder { get; init; }

    /// <summary>Makes the verifier skip the key order, for tools that copy a tree without having its comparer.</summary>
    internal bool IsOrderUnknown { get; init; }

    /// <inheritdoc/>
    protected internal override AccessMethod Open(AccessContext context)
    {
        if (MinKeysPerPage is < 0 or 1)
        {
            throw context.Invalid($"a page must be able to hold at least 2 keys, not {MinKeysPerPage}");
        }

        return new BTreeMethod(context, this);
    }
}
