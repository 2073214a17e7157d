using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>
/// A page of an overflow chain.
/// <code>
/// 0                      20
/// | a tree page's header | bytes of the item |
/// </code>
/// db 1.85 reads only the link to the next page and the preserved flag.
/// </summary>
internal readonly unsafe ref struct OverflowPage(Frame frame)
{
    private const uint PreservedFlag = 0x20;
    private const uint SeparatorFlag = 0x40;

    private readonly TreePage _page = new(frame);

    public ref uint Next => ref _page.Next;

    /// <summary>On a chain's first page: branches use the chain, so deleting a pair must not free it.</summary>
    public bool IsPreserved => (_page.Flags & PreservedFlag) != 0;

    /// <summary>On a chain's first page: we made it for a separator, so no pair uses it.</summary>
    public bool IsSeparator => (_page.Flags & SeparatorFlag) != 0;

    /// <summary>
    /// Whether we wrote the page: we set the unused back link to the page's own number, and db 1.85 leaves it 0. The verifier
    /// tolerates leaked chains only from db 1.85, which leaks them in ordinary use.
    /// </summary>
    public bool IsOurs => _page.Previous == _page.Number;

    public Span<byte> Bytes(int length) => new(_page.Start + TreePage.HeaderSize, length);

    public bool IsOverflowPage(uint number) => _page.Kind == PageKind.Overflow && _page.Number == number;

    /// <summary>Gives a zeroed page its header.</summary>
    public void Format(uint number)
    {
        _page.Number = _page.Previous = number;
        _page.Flags = (uint)PageKind.Overflow;
    }

    public void MarkAsSeparator() => _page.Flags |= PreservedFlag | SeparatorFlag;
}
