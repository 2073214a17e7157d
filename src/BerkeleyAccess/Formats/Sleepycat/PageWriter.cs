using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Gives pages for editing, and allocates, links and frees them. Page 0 has the free list of the whole file.</summary>
internal sealed class PageWriter(PageReader reader)
{
    private const int Packed = PageReader.Checked << 1;

    private readonly PageCache _cache = reader.Context.Cache;

    public PageReader Reader => reader;

    public FileLayout Layout => reader.Layout;

    /// <summary>Marks a page dirty. Refuses one whose items an edit could overwrite.</summary>
    public PageEditor Edit(uint number)
    {
        Frame frame = reader.FrameOf(number);
        PageEditor page = new(frame.Bytes, Layout);
        if (!frame.Has(Packed))
        {
            if (page.View.Type != PageType.Overflow && !page.View.IsPacked())
            {
                throw reader.Damaged(number, Packing.Fault);
            }

            frame.Mark(Packed);
        }

        _cache.MarkDirty(frame);
        return page;
    }

    public MetaEditor EditMeta(uint number)
    {
        Frame frame = reader.FrameOf(number);
        _cache.MarkDirty(frame);
        return new MetaEditor(frame.Bytes, Layout);
    }

    /// <summary>Makes a page empty, whatever it held.</summary>
    public PageEditor Format(uint number, PageType type, int level = 0)
    {
        Frame frame = _cache.Overwrite(number);
        frame.Mark(PageReader.Checked | Packed);
        PageEditor page = new(frame.Bytes, Layout);
        page.Format(number, type, level);
        return page;
    }

    public PageEditor Allocate(PageType type, int level = 0)
    {
        MetaEditor first = EditMeta(0);
        uint number = first.FirstFree;
        if (number == 0)
        {
            return Format(Reserve(1), type, level);
        }

        first.FirstFree = reader.GetFree(number).Next;
        return Format(number, type, level);
    }

    /// <summary>Adds adjacent pages to the file, and returns the first. The caller must format the last.</summary>
    public uint Reserve(uint count)
    {
        MetaEditor first = EditMeta(0);
        long start = reader.EndOfFile(first.LastPage);
        first.LastPage = start + count <= Frame.NoPage
            ? (uint)(start + count - 1)
            : throw reader.Context.TooLarge($"a file has at most {Frame.NoPage} pages");
        return (uint)start;
    }

    public void Free(uint number)
    {
        MetaEditor first = EditMeta(0);
        Format(number, PageType.Free).SetNext(first.FirstFree);
        first.FirstFree = number;
        reader.Release(number);
    }

    /// <summary>Lets the cache write a page early, because it is complete.</summary>
    public void Finish(uint number) => _cache.Finish(_cache.Get(number));

    /// <summary>Allocates a page like another, and links it in after that one.</summary>
    public PageEditor AllocateAfter(uint number)
    {
        PageEditor before = Edit(number), page = Allocate(before.View.Type, before.View.Level);
        SetPreviousOf(before.View.Next, number, page.Number);
        page.SetPrevious(number);
        page.SetNext(before.View.Next);
        before.SetNext(page.Number);
        return page;
    }

    /// <summary>Takes a leaf or a bucket's page out of its chain.</summary>
    public void Unlink(uint number)
    {
        ItemPage page = reader.Get(number);
        SetPreviousOf(page.Next, number, page.Previous);
        if (page.Previous != 0)
        {
            RequireLink(page.Previous, reader.Get(page.Previous).Next, number);
            Edit(page.Previous).SetNext(page.Next);
        }
    }

    /// <summary>Changes a page's backward link from one page to another. Page 0 stands for none.</summary>
    public void SetPreviousOf(uint number, uint from, uint to)
    {
        if (number != 0)
        {
            RequireLink(number, reader.Get(number).Previous, from);
            Edit(number).SetPrevious(to);
        }
    }

    private void RequireLink(uint number, uint link, uint neighbour)
    {
        if (link != neighbour || number == neighbour)
        {
            throw reader.Damaged(number, $"it does not link back to its neighbour, page {neighbour}");
        }
    }
}
