namespace BerkeleyAccess.Memory;

/// <summary>The unit in which caches take memory: a slice of a pinned array, starting on a cache line.</summary>
internal readonly unsafe struct Slab(Arena arena, byte* start)
{
    public const int Size = 256 << 10;

    /// <summary>The size of a cache's first slab, which is all that a tiny file needs.</summary>
    public const int StarterSize = 24 << 10;

    /// <summary>Keeps the array alive.</summary>
    public Arena Arena { get; } = arena;

    public byte* Start { get; } = start;

    public bool IsNull => Start is null;

    public bool Contains(byte* address) => (nuint)(address - Start) < (nuint)Arena.SlabSize;
}
