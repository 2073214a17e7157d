using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// The pages of a db 1.85 hash table. A page is validated on first use. On its second search it gets an in-page index with a
/// one-byte tag per key, so that searches compare few keys.
/// </summary>
internal sealed unsafe class ClassicFile
{
    private const int Checked = 1, Searched = 2, Tagged = 4;

    private readonly bool _isSwapped;
    private readonly int _indexSize;

    public ClassicFile(AccessContext context, ClassicHeader header)
    {
        Context = context;
        _isSwapped = header.IsSwapped;
        _indexSize = Math.Max(64, header.PageSize / 16);
        Header = header;
        Cache = context.Cache;
        Cache.Configure(header.PageSize, _indexSize, isSwapped: _isSwapped);
    }

    public AccessContext Context { get; }

    public ClassicHeader Header { get; }

    public PageCache Cache { get; }

    /// <summary>A chain that is longer than this is a loop.</summary>
    public int LongestChain => (int)Math.Min((uint)Header.OverflowPages, Cache.PageCount) + 1;

    public ClassicPage View(Frame frame) => new(frame.Bytes, _isSwapped);

    public ReadOnlySpan<byte> ValueAt(Frame frame, int index) => View(frame).Value(index);

    public DatabaseException Damaged(long page, string fault) => Context.Damaged(page, fault);

    /// <summary>Whether a page lies within the file. A bucket beyond it is empty.</summary>
    public bool HasPage(uint page) => page < Cache.PageCount;

    /// <summary>Whether this bucket, and so possibly a later one, has a page in the file.</summary>
    public bool HasBucket(uint bucket) => bucket <= Header.MaxBucket && HasPage(Header.PageOfBucket(bucket));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame Read(uint page)
    {
        // Prefetch the tags, the offsets and the page's end, which may need another TLB entry, so that their misses overlap.
        Frame likely = Cache.Peek(page);
        Prefetch.Line(likely.IndexArea(_indexSize));
        Prefetch.TwoLines(likely.Page + Prefetch.LineSize);
        Prefetch.Line(likely.Page + Cache.PageSize - 1);

        Frame frame = Cache.Get(page);
        if (!frame.Has(Checked))
        {
            Check(frame);
        }

        return frame;
    }

    /// <summary>Returns a page marked as dirty. A page beyond the end of the file is created.</summary>
    public Frame Edit(uint page)
    {
        if (!HasPage(page))
        {
            return FormatEmpty(page);
        }

        Frame frame = Read(page);
        Cache.MarkDirty(frame);
        return frame;
    }

    /// <summary>Makes a page an empty page of pairs, whatever it was.</summary>
    public Frame FormatEmpty(uint page)
    {
        Frame frame = Cache.Overwrite(page);
        View(frame).SetLink(0);
        frame.State = Checked | Tagged;
        return frame;
    }

    /// <summary>The page that a link on page <paramref name="from"/> leads to.</summary>
    public uint Follow(uint from, int address) => Header.IsAddress(address) && HasPage(Header.PageOfAddress(address))
        ? Header.PageOfAddress(address)
        : throw Damaged(from, "a link leads to an overflow page that does not exist");

    /// <summary>Sets a page's link to the next overflow address. 0 ends the chain.</summary>
    public void SetLink(uint page, int address)
    {
        Frame frame = Edit(page);
        if (!View(frame).CanLink())
        {
            throw Damaged(page, "the page has kept no room for a link");
        }

        View(frame).SetLink(address);
        Cache.Release(frame);
    }

    /// <summary>The index of a key on a page of pairs, or -1.</summary>
    public int IndexOf(Frame frame, ReadOnlySpan<byte> key, byte tag)
    {
        ClassicPage page = View(frame);
        int count = page.PairCount;
        if (!frame.Has(Tagged) && !TagOnSecondUse(frame))
        {
            return Search(page, key, 0, count);
        }

        int tagged = Math.Min(count, _indexSize);
        for (TagMatches matches = new(new Span<byte>(frame.IndexArea(_indexSize), tagged), tag); matches.MoveNext(out int index);)
        {
            if (page.Key(index).SequenceEqual(key))
            {
                return index;
            }
        }

        return Search(page, key, tagged, count);
    }

    public void Add(Frame frame, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        ClassicPage page = View(frame);
        int index = page.PairCount;
        page.Add(key, value);
        if (frame.Has(Tagged) && index < _indexSize)
        {
            frame.IndexArea(_indexSize)[index] = KeyHashing.TagOf(key);
        }
    }

    public void Remove(Frame frame, int index)
    {
        ClassicPage page = View(frame);
        int count = page.PairCount;
        page.Remove(index);
        if (count > _indexSize)
        {
            frame.State = Checked;
        }
        else if (frame.Has(Tagged))
        {
            Span<byte> tags = new(frame.IndexArea(_indexSize), count);
            tags[(index + 1)..].CopyTo(tags[index..]);
        }
    }

    /// <summary>Copies the header as it is stored in the file.</summary>
    public void ReadHeader(Span<byte> bytes)
    {
        for (int done = 0; done < bytes.Length; done += Header.PageSize)
        {
            Cache.Get((uint)(done / Header.PageSize)).Bytes.CopyPart(0, bytes[done..]);
        }
    }

    public void WriteHeader()
    {
        Span<byte> bytes = stackalloc byte[ClassicHeader.Size];
        Header.Write(bytes);
        for (int done = 0; done < bytes.Length; done += Header.PageSize)
        {
            bytes.CopyPart(done, Cache.Overwrite((uint)(done / Header.PageSize)).Bytes);
        }
    }

    private static int Search(ClassicPage page, ReadOnlySpan<byte> key, int from, int count)
    {
        for (int index = from; index < count; index++)
        {
            if (page.Key(index).SequenceEqual(key))
            {
                return index;
            }
        }

        return -1;
    }

    private void Check(Frame frame)
    {
        if (View(frame).FindFault() is string fault)
        {
            throw Damaged(frame.Number, fault);
        }

        frame.Mark(Checked);
    }

    /// <summary>Waits for the second search, because a small cache evicts most pages before their tags would pay off.</summary>
    private bool TagOnSecondUse(Frame frame)
    {
        if (!frame.Has(Searched))
        {
            frame.Mark(Searched);
            return false;
        }

        if (!frame.TryClaimIndex())
        {
            return false;
        }

        ClassicPage page = View(frame);
        Span<byte> tags = new(frame.IndexArea(_indexSize), Math.Min(page.PairCount, _indexSize));
        for (int index = 0; index < tags.Length; index++)
        {
            tags[index] = KeyHashing.TagOf(page.Key(index));
        }

        frame.Mark(Tagged);
        return true;
    }
}
