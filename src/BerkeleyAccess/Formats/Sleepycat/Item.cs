namespace BerkeleyAccess.Formats.Sleepycat;

internal enum ItemKind
{
    /// <summary>Of an unknown kind, or out of its page's bounds.</summary>
    Invalid,
    Inline,
    Overflow,

    /// <summary>The values of one key, packed into one item of a hash page.</summary>
    DuplicateSet,

    /// <summary>The values of one key, in a tree of their own.</summary>
    DuplicateTree,

    /// <summary>A value in a file of its own (a "blob" of version 10).</summary>
    External,
}

/// <summary>A key or a value, decoded from a slot of an <see cref="ItemPage"/>.</summary>
internal readonly ref struct Item
{
    public ItemKind Kind { get; init; }

    /// <summary>The bytes of an inline item or of a set of duplicates.</summary>
    public ReadOnlySpan<byte> Bytes { get; init; }

    /// <summary>The first page of an overflow chain, or the root of a tree of duplicates.</summary>
    public uint Page { get; init; }

    /// <summary>The length of an inline or overflow item.</summary>
    public uint Length { get; init; }

    public int SizeInPage { get; init; }

    /// <summary>Whether it is a tombstone, kept for a cursor that was on it or to preserve its record number.</summary>
    public bool IsDeleted { get; init; }

    public static Item Inline(ReadOnlySpan<byte> bytes) =>
        new() { Kind = ItemKind.Inline, Bytes = bytes, Length = (uint)bytes.Length };

    public static Item Overflow(uint first, uint length) => new() { Kind = ItemKind.Overflow, Page = first, Length = length };
}
