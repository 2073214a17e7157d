namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>A read position in the chain of pages that holds a long item.</summary>
/// <remarks>Every page must link back to the one before, and the first to none, so no chain can loop.</remarks>
internal struct OverflowChain(uint first, int length)
{
    private uint _previous;
    private int _pageOffset;

    public uint First { get; } = first;

    public uint Page { get; private set; } = first;

    public readonly bool IsAtEnd => _pageOffset == length;

    public readonly bool IsOf(uint page, int itemLength) => First == page && length == itemLength;

    /// <summary>The item's bytes on the current page.</summary>
    public readonly ReadOnlySpan<byte> Piece(PageReader reader)
    {
        ItemPage page = reader.Get(Page, PageRole.Overflow);
        int left = length - _pageOffset - page.OverflowBytes.Length;
        if (page.Previous != _previous)
        {
            throw reader.Damaged(Page, $"it links back to page {page.Previous}, not to page {_previous}");
        }

        return left < 0 || (left == 0) != (page.Next == 0)
            ? throw reader.Damaged(Page, $"its chain does not hold the {length} bytes of its item")
            : page.OverflowBytes;
    }

    public void Advance(PageReader reader)
    {
        _pageOffset += Piece(reader).Length;
        (_previous, Page) = (Page, reader.Get(Page).Next);
        reader.Release(_previous);
    }

    public readonly void Stream(PageReader reader, Action<ReadOnlySpan<byte>> consume)
    {
        for (OverflowChain rest = this; !rest.IsAtEnd; rest.Advance(reader))
        {
            consume(rest.Piece(reader));
        }
    }

    /// <summary>Copies from an offset and keeps the position, so that reading a value in parts walks its chain once.</summary>
    public int Read(PageReader reader, int offset, Span<byte> destination)
    {
        if (offset < _pageOffset)
        {
            this = new OverflowChain(First, length);
        }

        int copied = 0;
        while (!IsAtEnd && copied < destination.Length)
        {
            ReadOnlySpan<byte> piece = Piece(reader);
            ReadOnlySpan<byte> wanted = piece[Math.Min(offset + copied - _pageOffset, piece.Length)..];
            int count = Math.Min(wanted.Length, destination.Length - copied);
            wanted[..count].CopyTo(destination[copied..]);
            copied += count;
            if (count == wanted.Length)
            {
                Advance(reader);
            }
        }

        return copied;
    }
}
