using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>
/// Splits a bucket of a db 1.85 hash table. <see cref="Plan"/> does all the hashing and changes nothing, so a user's hash
/// function that throws does no harm. Pairs keep their order, and big pairs keep their pages.
/// </summary>
internal sealed class BucketSplit(ClassicFile file, OverflowPages overflow, ChainEditor chains, KeyHashing hashing)
{
    private readonly ClassicHeader _header = file.Header;
    private readonly List<bool> _moves = [];
    private readonly ResultBuffer _scratch = new();

    /// <summary>Decides which pairs move. Returns an upper bound on the split's net need for overflow pages.</summary>
    public int Plan()
    {
        _moves.Clear();
        int nodes = 0;
        for (BucketWalk walk = new(file, _header.NextToSplit); walk.MoveNext(); nodes++)
        {
            if (walk.IsBig)
            {
                if (walk.Address == 0)
                {
                    throw file.Damaged(walk.Page, "a big pair starts on a bucket's own page");
                }

                Span<byte> key = _scratch.Reserve(walk.Big.KeyLength);
                BigPairWalk.CopyKey(file, walk.Big, key);
                _moves.Add(Moves(key));
                continue;
            }

            ClassicPage page = walk.Pairs;
            for (int index = 0, count = page.PairCount; index < count; index++)
            {
                _moves.Add(Moves(page.Key(index)));
            }
        }

        return Math.Max(0, nodes - 1) * 2;
    }

    public void Run()
    {
        BucketWalk walk = new(file, _header.NextToSplit);
        _header.AddBucket();

        // The last pages of the old and the new bucket. Reusing pages is safe, because the walk has already read their links.
        uint staying = walk.Page, moving = _header.PageOfBucket(_header.MaxBucket);
        file.FormatEmpty(moving);
        if (!_moves.Contains(true))
        {
            return;
        }

        for (int pair = 0; walk.MoveNext();)
        {
            if (walk.IsBig)
            {
                ref uint last = ref _moves[pair++] ? ref moving : ref staying;
                file.SetLink(last, walk.Address);
                last = walk.Big.EndsOnKeyPage ? chains.AddPageAfterKeyPage(walk.Big.Last) : walk.Big.Last;
                file.SetLink(last, 0);
                continue;
            }

            ClassicPage page = CopyAndClear(ref walk);
            for (int index = 0, count = page.PairCount; index < count; index++)
            {
                Append(ref _moves[pair++] ? ref moving : ref staying, page.Key(index), page.Value(index));
            }
        }
    }

    private bool Moves(ReadOnlySpan<byte> key) =>
        ClassicHeader.BucketOf(hashing.ClassicHash(hashing.Prepare(key)), _header.MaxBucket + 1) == _header.MaxBucket + 1;

    /// <summary>Copies a page of pairs aside, and empties or frees it.</summary>
    private ClassicPage CopyAndClear(scoped ref BucketWalk walk)
    {
        Span<byte> copy = _scratch.Reserve(_header.PageSize);
        walk.Frame.Bytes.CopyTo(copy);
        walk.Release();
        if (walk.Address == 0)
        {
            file.FormatEmpty(walk.Page);
        }
        else
        {
            overflow.Free(walk.Address);
        }

        return new ClassicPage(copy, _header.IsSwapped);
    }

    private void Append(ref uint last, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        Frame frame = file.Edit(last);
        long size = ClassicPage.SizeOf(key.Length, value.Length);
        if (file.View(frame).Kind != ClassicPageKind.Pairs || file.View(frame).Room < size)
        {
            last = chains.AddPage(last);
            frame = file.Edit(last);
            if (ClassicPage.IsBig(key.Length, value.Length, _header.PageSize))
            {
                throw file.Damaged(last, "a pair has left its page no room for a link");
            }
        }

        file.Add(frame, key, value);
    }
}
