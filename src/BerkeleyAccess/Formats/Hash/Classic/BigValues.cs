using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// Reads parts of big values. The format stores neither a value's length nor its last page, so this caches both for recent keys,
/// with the position of the last read. Otherwise streaming a value would take quadratic time.
/// </summary>
internal sealed class BigValues(ClassicFile file)
{
    private const int MaxBookmarks = 8;

    private readonly List<Bookmark> _bookmarks = [];
    private int _count, _oldest;

    /// <summary>Copies a whole value to a destination of the same length.</summary>
    public void Copy(in BigPair pair, Span<byte> destination)
    {
        for (BigPairWalk walk = new(file, pair.First); walk.MoveNext(); destination = destination[walk.ValuePiece.Length..])
        {
            walk.ValuePiece.CopyTo(destination);
        }
    }

    /// <summary>Must be called when a big pair is removed. Until then only the link on its last page can change.</summary>
    public void ClearBookmarks() => _count = 0;

    public Bookmark? Find(ReadOnlySpan<byte> key)
    {
        for (int index = 0; index < _count; index++)
        {
            if (key.SequenceEqual(CollectionsMarshal.AsSpan(_bookmarks[index].Key)))
            {
                return _bookmarks[index];
            }
        }

        return null;
    }

    public Bookmark AddBookmark(ReadOnlySpan<byte> key, in BigPair pair)
    {
        if (_count == _bookmarks.Count && _count < MaxBookmarks)
        {
            _bookmarks.Add(new Bookmark());
        }

        Bookmark bookmark = _bookmarks[_count < MaxBookmarks ? _count++ : _oldest = (_oldest + 1) % MaxBookmarks];
        bookmark.Key.Clear();
        bookmark.Key.AddRange(key);
        (bookmark.Pair, bookmark.Page, bookmark.Offset) = (pair, 0, 0);
        return bookmark;
    }

    /// <summary>Copies part of a value, and returns how many bytes there were.</summary>
    public int Read(Bookmark bookmark, int offset, Span<byte> destination)
    {
        int total = Math.Clamp(bookmark.Pair.ValueLength - offset, 0, destination.Length);
        bool resumes = bookmark.Page != 0 && bookmark.Offset <= offset;
        int position = resumes ? bookmark.Offset : 0;
        BigPairWalk walk = new(file, resumes ? bookmark.Page : bookmark.Pair.First, isPastKey: resumes);
        for (Span<byte> rest = destination[..total]; !rest.IsEmpty && walk.MoveNext(); position += walk.ValuePiece.Length)
        {
            if (!walk.IsKeyPage)
            {
                (bookmark.Page, bookmark.Offset) = (walk.Page, position);
            }

            rest = rest[walk.ValuePiece.CopyPart(Math.Max(0, offset - position), rest)..];
        }

        walk.Release();
        return total;
    }

    internal sealed class Bookmark
    {
        public List<byte> Key { get; } = [];

        public BigPair Pair { get; set; }

        /// <summary>The page of the value on which the last read ended, or 0.</summary>
        public uint Page { get; set; }

        /// <summary>Where in the value that page starts.</summary>
        public int Offset { get; set; }
    }
}
