using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// Iterates over a bucket's chain. Each node is a page of pairs, or a whole big pair. <c>sought</c> is the key that
/// <see cref="FindKey"/> and <see cref="HasKey"/> look for.
/// </summary>
internal ref struct BucketWalk(ClassicFile file, uint bucket, ReadOnlySpan<byte> sought = default)
{
    private readonly ReadOnlySpan<byte> _sought = sought;
    private int _pagesSeen, _next;
    private bool _isBigMatch;

    /// <summary>The number of the node's first page.</summary>
    public uint Page { get; private set; } = file.Header.PageOfBucket(bucket);

    /// <summary>The overflow address of that page, or 0 for the bucket's primary page.</summary>
    public int Address { get; private set; }

    /// <summary>The page of pairs. Null at a big pair.</summary>
    public Frame Frame { get; private set; }

    public BigPair Big { get; private set; }

    public bool IsBig { get; private set; }

    /// <summary>Where <see cref="FindKey"/> found the key on a page of pairs.</summary>
    public int Index { get; private set; }

    /// <summary>The page whose link leads here.</summary>
    public uint Previous { get; private set; }

    /// <summary>Whether the page must stay even if empty: it is the primary page, or follows a big pair's key page.</summary>
    public bool IsRequired { get; private set; } = true;

    /// <summary>The node's last page. After the walk, the chain's last page.</summary>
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

    public bool HasKey(byte tag) => IsBig ? _isBigMatch : (Index = file.IndexOf(Frame, _sought, tag)) >= 0;

    /// <summary>Advances to the node that holds the key. Returns false if there is none.</summary>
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

    /// <summary>Releases the current page, unless the sought key points into it, as the previous call's result may.</summary>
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
