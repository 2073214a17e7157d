using BerkeleyAccess.Pool;

namespace BerkeleyAccess;

/// <summary>Changes a page on its way from or to the file: the <c>pgin</c> and <c>pgout</c> of mpool_filter(3).</summary>
/// <param name="number">The page's number.</param>
/// <param name="page">Its bytes. On the way out they are a copy, so the cached page stays as it is.</param>
public delegate void PageFilter(uint number, Span<byte> page);

/// <summary>A page of a <see cref="PagePool"/>. It stays at one address until it is put back.</summary>
public readonly struct Page
{
    internal Page(PagePool pool, Frame frame)
    {
        Pool = pool;
        Frame = frame;
        Number = frame.Number;
    }

    /// <summary>The page's number, from 0.</summary>
    public uint Number { get; }

    /// <summary>The page's bytes.</summary>
    /// <exception cref="DatabaseException">The page has been put back.</exception>
    public Span<byte> Bytes => (Pool ?? throw new InvalidOperationException("This page came from no pool.")).BytesOf(this);

    internal PagePool? Pool { get; }

    internal Frame Frame { get; }
}
