using System.IO.Compression;
using BerkeleyAccess.Collections.Filters;

namespace BerkeleyAccess;

/// <summary>The built-in filters.</summary>
public static class DbFilter
{
    /// <summary>Compresses each item as a standard Brotli stream.</summary>
    /// <param name="level">How hard to try.</param>
    /// <param name="maxLength">
    /// The most bytes that an item may expand to, 64 MiB by default. It keeps a small hostile file from taking all memory.
    /// Longer items are refused on store too, so whatever was stored can be fetched.
    /// </param>
    public static IDbFilter Brotli(CompressionLevel level = CompressionLevel.Optimal, int maxLength = 64 << 20)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(maxLength);
        return new BrotliFilter(level, maxLength);
    }

    /// <summary>One filter made of two: it stores through the first and then the next, and fetches in reverse.</summary>
    public static IDbFilter Then(this IDbFilter first, IDbFilter next)
    {
        ArgumentNullException.ThrowIfNull(first);
        ArgumentNullException.ThrowIfNull(next);
        return new FilterPair(first, next);
    }
}
