namespace BerkeleyAccess;

/// <summary>
/// A caller's hash function: the <c>hash</c> field of <c>HASHINFO</c>. It must give equal keys equal values, for ever.
/// </summary>
/// <param name="key">The key, which is valid only during the call.</param>
public delegate uint KeyHasher(ReadOnlySpan<byte> key);
