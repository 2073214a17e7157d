namespace BerkeleyAccess;

/// <summary>Orders two keys: negative if the first comes first, 0 if they are the same key, and positive otherwise.</summary>
/// <param name="left">The first key.</param>
/// <param name="right">The second key.</param>
public delegate int KeyComparer(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right);
