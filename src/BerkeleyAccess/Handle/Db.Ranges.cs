using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

// Cursors and ranges.
public sealed partial class Db
{
    /// <summary>Opens a cursor that is independent of the handle's own, and of any other.</summary>
    public DbCursor OpenCursor() => new(Session);

    /// <summary>Allows <c>foreach</c> over all pairs.</summary>
    public DbRange.Enumerator GetEnumerator() => All().GetEnumerator();

    /// <summary>All pairs.</summary>
    public DbRange All() => new(Session);

    /// <summary>The pairs whose keys are not less than <paramref name="first"/>.</summary>
    public DbRange From(ReadOnlySpan<byte> first) => Ordered(first) with { First = first, HasFirst = true };

    /// <summary>The pairs whose keys are less than <paramref name="end"/>.</summary>
    public DbRange Before(ReadOnlySpan<byte> end) => Ordered(end) with { End = end, HasEnd = true };

    /// <summary>The pairs from <paramref name="first"/> up to, but not including, <paramref name="end"/>.</summary>
    public DbRange Range(ReadOnlySpan<byte> first, ReadOnlySpan<byte> end) =>
        From(first) with { End = Before(end).End, HasEnd = true };

    /// <summary>The pairs whose keys start with some bytes. In a hash table, or with a comparer, every key is tested.</summary>
    public DbRange Prefix(ReadOnlySpan<byte> prefix) => All() with { Prefix = prefix };

    /// <summary>Compares two keys as the database does.</summary>
    public int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => Method.Compare(left, right);

    private DbRange Ordered(scoped ReadOnlySpan<byte> bound)
    {
        Session.RequireOrder();
        Session.Arguments.CheckKey(bound);
        return All();
    }
}
