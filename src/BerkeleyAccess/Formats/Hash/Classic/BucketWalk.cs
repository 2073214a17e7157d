using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>Goes along a bucket's chain. Each stop is a page of pairs, or a whole big pair.</summary>
/// <param name="file">The table.</param>
/// <param name="bucket">The bucket.</param>
/// <param name="sought">The key that <see cref="FindKey"/> looks for.</param>
internal ref struct BucketWalk(ClassicFile file, uint bucket, ReadOnlySpan<byte> sought = default)
{
    private readonly ReadOnlySpan<byte> _sought = sought;
    private int _pagesSeen, _next;
    private bool _isBigMatch;

    /// <summary>The number of the stop's first page.</summary>
    public uint Page { get; private set; } = file.Header.PageOfBucket(bucket);

    /// <summary>The address of that page, or 0 if it is the bucket's own.</summary>
    public int Address { get; private set; }

    /// <summary>The page of pairs. Null at a big pair.</summary>
    public Frame Frame { get; private set; }

    public BigPair Big { get; private set; }

    public bool IsBig { get; private set; }

    /// <summary>Where <see cref="FindKey"/> found the key on a page of pairs.</summary>
    public int Index { get; private set; }

    /// <summary>The page whose link leads here.</summary>
    public uint Previous { get; private set; }

    /// <summary>Whether the chain cannot do without this page: it is the bucket's own, or follows a key page.</summary>
    public bool IsRequired { get; private set; } = true;

    /// <summary>The last page of this stop; after the walk, of the chain.</summary>
    public readonly uint Last => IsBig ? Big.Last : Page;

    public readonly ClassicPage Pairs => file.View(Frame);

    public bool MoveNext()
    {
        if (_pagesSeen == 0 ? !file.HasPage(Page) : !TryFollowLink())
        {
            return false;
        }

        Frame = file.Read(Page);
        IsBig = Pairs.Kind != ClassicPageKind.Pairs;
        if (IsBig)
        {
            Frame = default;
            Big = BigPairWalk.Measure(file, Page, _sought, out _isBigMatch);
        }

        _next = IsBig ? Big.Next : Pairs.Link;
        _pagesSeen += IsBig ? Big.Pages : 1;
        return true;
    }

    /// <summary>Whether this stop holds the key that is sought.</summary>
    public bool HasKey(byte tag) => IsBig ? _isBigMatch : (Index = file.IndexOf(Frame, _sought, tag)) >= 0;

    /// <summary>Moves on to the stop that holds the key, if there is one.</summary>
    public bool FindKey()
    {
        byte tag = KeyHashing.TagOf(_sought);
        while (MoveNext())
        {
            if (HasKey(tag))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Lets go of the current page, unless the key lies in it, as one that the previous call returned may.</summary>
    public void Release()
    {
        if (!Frame.IsNull && !_sought.Overlaps(Frame.Bytes))
        {
            file.Cache.Release(Frame);
        }

        Frame = default;
    }

    private bool TryFollowLink()
    {
        Release();
        if (_next == 0)
        {
            return false;
        }

        Previous = Last;
        IsRequired = IsBig && Big.EndsOnKeyPage;
        Address = _next;
        Page = _pagesSeen < file.LongestChain
            ? file.Follow(Previous, _next)
            : throw file.Damaged(Previous, "a bucket's pages form a loop");
        return true;
    }
}
