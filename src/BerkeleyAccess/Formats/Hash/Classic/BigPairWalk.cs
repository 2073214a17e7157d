using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>A pair that has pages of its own, as a walk through all of them found it.</summary>
/// <param name="First">The number of its first page.</param>
/// <param name="Last">The number of its last page.</param>
/// <param name="Next">The address at which the bucket goes on, or 0.</param>
/// <param name="Pages">How many pages it has.</param>
/// <param name="KeyLength">The length of its key.</param>
/// <param name="ValueLength">The length of its value.</param>
/// <param name="EndsOnKeyPage">Whether the last page is one of the key. db 1.85 needs another page after such a one.</param>
internal readonly record struct BigPair(
    uint First, uint Last, int Next, int Pages, int KeyLength, int ValueLength, bool EndsOnKeyPage);

/// <summary>Goes through the pages of a big pair, and holds only the current one.</summary>
/// <param name="file">The table.</param>
/// <param name="first">The page to start at.</param>
/// <param name="isPastKey">Whether that page is one that holds only value.</param>
internal ref struct BigPairWalk(ClassicFile file, uint first, bool isPastKey = false)
{
    private Frame _frame;
    private bool _isPastKey = isPastKey;

    public uint Page { get; private set; } = first;

    /// <summary>The address of the current page. It is 0 on the first, which the caller came to by its own link.</summary>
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

    /// <summary>Lets go of the current page, for a caller that stops before the end.</summary>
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

    /// <summary>
    /// When a pair fills its last key page exactly, db 1.85 marks it as going on, though an ordinary page follows.
    /// </summary>
    private readonly bool IsFollowedByPairs()
    {
        ClassicPage next = file.View(file.Read(file.Follow(Page, Link)));
        return next.Kind == ClassicPageKind.Pairs && !next.IsBlank && file.View(_frame).IsFull;
    }
}
