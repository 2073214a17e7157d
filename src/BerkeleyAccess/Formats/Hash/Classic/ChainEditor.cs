using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>Adds and removes pages and big pairs in bucket chains, in the layouts that db 1.85 expects.</summary>
internal sealed class ChainEditor(ClassicFile file, OverflowPages overflow)
{
    private readonly ClassicHeader _header = file.Header;
    private readonly int _capacity = ClassicPage.PieceCapacity(file.Header.PageSize);

    /// <summary>The pages that <see cref="AddBigPair"/> takes.</summary>
    public long PagesFor(int keyLength, int valueLength)
    {
        (int keyPages, _, int firstValuePiece) = LayOut(keyLength, valueLength);
        return keyPages + Math.Max(1, PagesFor(valueLength - firstValuePiece));
    }

    /// <summary>The maximum number of pages that appending this many bytes of value takes.</summary>
    public long PagesFor(int length) => ((long)length + _capacity - 1) / _capacity;

    /// <summary>Links an empty page of pairs to the end of a chain, and returns its number.</summary>
    public uint AddPage(uint last)
    {
        int address = overflow.Allocate();
        file.SetLink(last, address);
        return StartPage(address);
    }

    /// <summary>Makes a key page lead to a new, empty page of pairs, and returns that page's number.</summary>
    public uint AddPageAfterKeyPage(uint keyPage)
    {
        int address = overflow.Allocate();
        Frame frame = file.Edit(keyPage);
        file.View(frame).Relink(address);
        file.Cache.Release(frame);
        return StartPage(address);
    }

    public void AddBigPair(uint last, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        (_, int lastKeyPiece, int firstValuePiece) = LayOut(key.Length, value.Length);
        int address = overflow.Allocate();
        file.SetLink(last, address);
        for (ReadOnlySpan<byte> rest = key[..^lastKeyPiece]; !rest.IsEmpty; rest = rest[Math.Min(rest.Length, _capacity)..])
        {
            int next = overflow.Allocate();
            ReadOnlySpan<byte> piece = rest[..Math.Min(rest.Length, _capacity)];
            WritePiece(_header.PageOfAddress(address), ClassicPageKind.PartOfKey, piece, [], next);
            address = next;
        }

        int following = overflow.Allocate();
        bool startsValue = firstValuePiece > 0 || value.IsEmpty;
        Frame frame = file.Cache.Overwrite(_header.PageOfAddress(address));
        ClassicPageKind kind = startsValue ? ClassicPageKind.LastPiece : ClassicPageKind.MoreValueFollows;
        key[^lastKeyPiece..].CopyTo(file.View(frame).StartPiece(kind, lastKeyPiece, following));
        if (startsValue)
        {
            file.View(frame).AddFirstValuePiece(value[..firstValuePiece]);
        }

        file.Cache.Release(frame);
        if (firstValuePiece == value.Length)
        {
            StartPage(following);
        }
        else
        {
            WriteValue(_header.PageOfAddress(following), [], value[firstValuePiece..], 0);
        }
    }

    /// <summary>Appends to a big value whose last page holds no part of the key.</summary>
    public BigPair Extend(in BigPair pair, ReadOnlySpan<byte> tail, ResultBuffer scratch)
    {
        ClassicPage page = file.View(file.Read(pair.Last));
        ReadOnlySpan<byte> head = scratch.Copy(page.Piece);
        if (head.Length > _capacity)
        {
            throw file.Damaged(pair.Last, "the page has kept no room for a link");
        }

        int added = (int)PagesFor(head.Length + tail.Length) - 1;
        uint last = WriteValue(pair.Last, head, tail, page.Link);
        return pair with { Last = last, Pages = pair.Pages + added, ValueLength = pair.ValueLength + tail.Length };
    }

    /// <summary>Removes the pair that a walk has found, and frees the pages that are no longer needed.</summary>
    public void Remove(in BucketWalk found)
    {
        Frame frame;
        if (found.IsBig)
        {
            FreeAllButFirst(found.Big);
            frame = file.FormatEmpty(found.Page);
            file.View(frame).SetLink(SkipEmptyPage(found.Big));
        }
        else
        {
            frame = file.Edit(found.Page);
            file.Remove(frame, found.Index);
        }

        if (file.View(frame).PairCount == 0 && !found.IsRequired)
        {
            file.SetLink(found.Previous, file.View(frame).Link);
            overflow.Free(found.Address);
        }
    }

    /// <summary>
    /// A value starts on its key's last page, and a full page means that it continues. So a pair must not end exactly at the end
    /// of that page. In that case the value starts on the next page or, if it is empty, the key's last byte moves there.
    /// </summary>
    private (int KeyPages, int LastKeyPiece, int FirstValuePiece) LayOut(int keyLength, int valueLength)
    {
        int keyPages = Math.Max(1, (int)PagesFor(keyLength));
        int lastKeyPiece = keyLength - ((keyPages - 1) * _capacity), room = _capacity - lastKeyPiece;
        if (valueLength != room)
        {
            return (keyPages, lastKeyPiece, Math.Min(valueLength, room));
        }

        return valueLength > 0 ? (keyPages, lastKeyPiece, 0) : (keyPages + 1, 1, 0);
    }

    /// <summary>Writes <c>head</c>, which fits one page, and <c>tail</c> as the rest of a value. Returns the last page.</summary>
    private uint WriteValue(uint page, ReadOnlySpan<byte> head, ReadOnlySpan<byte> tail, int link)
    {
        while (tail.Length > _capacity - head.Length)
        {
            int next = overflow.Allocate(), taken = _capacity - head.Length;
            WritePiece(page, ClassicPageKind.MoreValueFollows, head, tail[..taken], next);
            page = _header.PageOfAddress(next);
            tail = tail[taken..];
            head = [];
        }

        WritePiece(page, ClassicPageKind.LastPiece, head, tail, link);
        return page;
    }

    private void WritePiece(uint page, ClassicPageKind kind, ReadOnlySpan<byte> head, ReadOnlySpan<byte> tail, int link)
    {
        Frame frame = file.Cache.Overwrite(page);
        Span<byte> piece = file.View(frame).StartPiece(kind, head.Length + tail.Length, link);
        head.CopyTo(piece);
        tail.CopyTo(piece[head.Length..]);
        file.Cache.Release(frame);
    }

    private uint StartPage(int address)
    {
        uint page = _header.PageOfAddress(address);
        file.Cache.Release(file.FormatEmpty(page));
        return page;
    }

    private void FreeAllButFirst(in BigPair pair)
    {
        for (BigPairWalk walk = new(file, pair.First); walk.MoveNext();)
        {
            if (walk.Address != 0)
            {
                walk.Release();
                overflow.Free(walk.Address);
            }
        }
    }

    /// <summary>Frees the empty page after a pair that ends on a key page. Returns the chain's next address.</summary>
    private int SkipEmptyPage(in BigPair pair)
    {
        if (!pair.EndsOnKeyPage)
        {
            return pair.Next;
        }

        ClassicPage following = file.View(file.Read(file.Follow(pair.Last, pair.Next)));
        if (following.Kind != ClassicPageKind.Pairs || following.PairCount > 0)
        {
            return pair.Next;
        }

        int link = following.Link;
        overflow.Free(pair.Next);
        return link;
    }
}
