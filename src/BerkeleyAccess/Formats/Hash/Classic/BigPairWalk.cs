using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// Describes a big pair: one that has overflow pages to itself. <c>First</c> and <c>Last</c> are page numbers, and <c>Next</c> is
/// the overflow address at which the bucket continues, or 0. If the last page holds part of the key, db 1.85 needs another page
/// after it.
/// </summary>
internal readonly record struct BigPair(
    uint First, uint Last, int Next, int Pages, int KeyLength, int ValueLength, bool EndsOnKeyPage);

/// <summary>
/// Iterates over a big pair's pages, holding only the current one. To resume on a page after the key's end, set <c>isPastKey</c>.
/// </summary>
internal ref struct BigPairWalk(ClassicFile file, uint first, bool isPastKey = false)
{
    private Frame _frame;
    private bool _isPastKey = isPastKey;

    public uint Page { get; private set; } = first;

    /// <summary>The overflow address of the current page, or 0 on the first page of the walk.</summary>
    public int Address { get; private set; }

    public int Link { get; private set; }

    public int Pages { get; private set; }

    public ReadOnlySpan<byte> KeyPiece { get; private set; }

    public ReadOnlySpan<byte> ValuePiece { get; private set; }

    public bool IsKeyPage { get; private set; }

    public bool IsLast { get; private set; }

    /// <summary>Walks a whole pair, and on the way compares its key with another.</summary>
    public static BigPair Measure(ClassicFile file, uint first, scoped ReadOnlySpan<byte> key, out bool isMatch)
    {
        long keyLength = 0, valueLength = 0;
        isMatch = true;
        BigPairWalk walk = new(file, first);
        while (walk.MoveNext())
        {
            isMatch = isMatch && key[(int)keyLength..].StartsWith(walk.KeyPiece);
            keyLength += walk.KeyPiece.Length;
            valueLength += walk.ValuePiece.Length;
        }

        isMatch &= keyLength == key.Length;
        return Math.Max(keyLength, valueLength) <= AccessMethod.MaxItemLength
            ? new BigPair(first, walk.Page, walk.Link, walk.Pages, (int)keyLength, (int)valueLength, walk.IsKeyPage)
            : throw file.Damaged(first, "a big pair is longer than any can be");
    }

    public static void CopyKey(ClassicFile file, in BigPair pair, Span<byte> destination)
    {
        BigPairWalk walk = new(file, pair.First);
        while (!destination.IsEmpty && walk.MoveNext())
        {
            walk.KeyPiece.CopyTo(destination);
            destination = destination[walk.KeyPiece.Length..];
        }

        walk.Release();
    }

    public bool MoveNext()
    {
        Release();
        if (IsLast)
        {
            return false;
        }

        if (Pages++ > 0)
        {
            Address = Link;
            Page = Pages <= file.LongestChain
                ? file.Follow(Page, Link)
                : throw file.Damaged(Page, "a big pair's pages form a loop");
        }

        _frame = file.Read(Page);
        ClassicPage page = file.View(_frame);
        Link = page.Link;
        IsKeyPage = !_isPastKey;
        if (page.Kind == ClassicPageKind.Pairs || (_isPastKey && page.Kind == ClassicPageKind.PartOfKey))
        {
            throw file.Damaged(Page, "a big pair breaks off");
        }

        if (IsKeyPage)
        {
            ReadKeyPage(page);
        }
        else
        {
            KeyPiece = default;
            ValuePiece = page.Piece;
            IsLast = page.Kind == ClassicPageKind.LastPiece;
        }

        return true;
    }

    /// <summary>Releases the current page. Needed only by a caller that stops before the end.</summary>
    public void Release()
    {
        if (!_frame.IsNull)
        {
            file.Cache.Release(_frame);
            _frame = default;
        }
    }

    private void ReadKeyPage(ClassicPage page)
    {
        KeyPiece = page.Piece;
        _isPastKey = page.Kind != ClassicPageKind.PartOfKey;
        if (Link == 0)
        {
            throw file.Damaged(Page, "a page of a big key has no page after it");
        }

        if (page.Kind == ClassicPageKind.LastPiece)
        {
            ValuePiece = page.HasFirstValuePiece
                ? page.FirstValuePiece
                : throw file.Damaged(Page, "a value lies outside its page");
        }

        IsLast = _isPastKey && ((page.Kind == ClassicPageKind.LastPiece && !page.IsFull) || IsFollowedByPairs());
    }

    /// <summary>db 1.85 marks a pair that exactly fills its last key page as continued, though a page of pairs follows.</summary>
    private readonly bool IsFollowedByPairs()
    {
        ClassicPage next = file.View(file.Read(file.Follow(Page, Link)));
        return next.Kind == ClassicPageKind.Pairs && !next.IsBlank && file.View(_frame).IsFull;
    }
}
