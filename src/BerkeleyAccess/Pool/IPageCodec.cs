namespace BerkeleyAccess.Pool;

/// <summary>Stands between the file and the cache: swaps byte order, makes and checks checksums.</summary>
internal interface IPageCodec
{
    /// <summary>Turns a page that was just read into its cached form. A page that throws does not enter the cache.</summary>
    void PageIn(uint number, Span<byte> page);

    /// <summary>Turns a copy of a cached page into what is written.</summary>
    void PageOut(uint number, Span<byte> page);
}
