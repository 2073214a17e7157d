using System.Runtime.InteropServices;

namespace BerkeleyAccess.Search;

/// <summary>A word in a document. It carries the document's length, so that ranking looks nothing up.</summary>
internal record struct Posting(long Id, int Occurrences, int DocumentLength);

/// <summary>
/// Each word's postings, in order of id. A posting is three varints: the gap from the previous id, the occurrences and the
/// document's length. The newest are in the word's own record, and move to a separate block when they fill one. Ids only grow, so
/// an add never rewrites an older block.
/// </summary>
internal sealed class PostingLists(Db db)
{
    /// <summary>Small enough that several blocks fit in a page, and none needs overflow pages.</summary>
    private const int BlockBytes = 500;

    private readonly IndexKeys _keys = new();
    private readonly FieldWriter _block = new();
    private readonly FieldWriter _record = new();

    public long CountDocuments(string word) => ReadRecord(word, out _, out _);

    public List<Posting> Read(string word)
    {
        long count = ReadRecord(word, out _, out ReadOnlySpan<byte> newest);
        List<Posting> postings = new((int)Math.Min(count, 4096));
        Decode(newest, postings);
        if (postings.Count < count)
        {
            postings.Clear();
            foreach (DbPair block in db.Prefix(_keys.Blocks(word)))
            {
                Decode(block.Value, postings);
            }

            ReadRecord(word, out _, out newest);
            Decode(newest, postings);
        }

        return postings.Count == count ? postings : throw FieldReader.Damaged(db, $"the postings of '{word}' do not add up");
    }

    /// <summary>The postings of all words that begin with a prefix, as if those were one word.</summary>
    public List<Posting> ReadPrefix(string prefix)
    {
        Dictionary<long, Posting> merged = [];
        foreach (string word in new Vocabulary(db).StartingWith(prefix))
        {
            foreach (Posting posting in Read(word))
            {
                ref Posting sum = ref CollectionsMarshal.GetValueRefOrAddDefault(merged, posting.Id, out _);
                sum = posting with { Occurrences = sum.Occurrences + posting.Occurrences };
            }
        }

        return [.. merged.Values.OrderBy(static posting => posting.Id)];
    }

    /// <summary>Adds postings whose ids are above all that the word has.</summary>
    public void Append(string word, ReadOnlySpan<Posting> postings)
    {
        long count = ReadRecord(word, out long lastId, out ReadOnlySpan<byte> newest);
        _block.Reset().Bytes(newest);
        foreach (Posting posting in postings)
        {
            if (_block.Written.Length >= BlockBytes)
            {
                db.Put(_keys.Block(word, lastId), _block.Written);
                _block.Reset();
            }

            lastId = Encode(posting, lastId);
        }

        WriteRecord(word, count + postings.Length, lastId, _block.Written);
    }

    public void Remove(string word, long id)
    {
        long count = ReadRecord(word, out long lastId, out ReadOnlySpan<byte> bytes);
        byte[] newest = bytes.ToArray();
        if (TryEncodeWithout(id, newest, out long lastKept))
        {
            WriteRecord(word, count - 1, lastKept, _block.Written);
            return;
        }

        using DbCursor cursor = db.OpenCursor();
        if (!cursor.Seek(_keys.Block(word, id), out DbPair block) || !block.Key.StartsWith(_keys.Blocks(word))
            || !TryEncodeWithout(id, block.Value, out _))
        {
            throw FieldReader.Damaged(db, $"'{word}' has no posting for document {id}");
        }

        _ = _block.Written.IsEmpty ? cursor.Delete() : cursor.Replace(_block.Written);
        WriteRecord(word, count - 1, lastId, newest);
    }

    private long ReadRecord(string word, out long lastId, out ReadOnlySpan<byte> newest)
    {
        FieldReader fields = new(db.TryGet(_keys.Word(word), out ReadOnlySpan<byte> value) ? value : "\0\0"u8, db);
        long count = fields.Number();
        lastId = fields.Number();
        newest = fields.Rest;
        return count;
    }

    private void WriteRecord(string word, long count, long lastId, ReadOnlySpan<byte> newest) => _ = count == 0
        ? db.Delete(_keys.Word(word))
        : db.Put(_keys.Word(word), _record.Reset().Number(count).Number(lastId).Bytes(newest).Written);

    private long Encode(Posting posting, long previousId)
    {
        long gap = posting.Id - (_block.Written.IsEmpty ? 0 : previousId);
        _block.Number(gap).Number(posting.Occurrences).Number(posting.DocumentLength);
        return posting.Id;
    }

    private bool TryEncodeWithout(long id, ReadOnlySpan<byte> block, out long lastId)
    {
        List<Posting> postings = [];
        Decode(block, postings);
        bool wasThere = postings.RemoveAll(posting => posting.Id == id) > 0;
        _block.Reset();
        lastId = 0;
        foreach (Posting posting in CollectionsMarshal.AsSpan(postings))
        {
            lastId = Encode(posting, lastId);
        }

        return wasThere;
    }

    private void Decode(ReadOnlySpan<byte> block, List<Posting> postings)
    {
        FieldReader fields = new(block, db);
        for (long id = 0; !fields.Rest.IsEmpty;)
        {
            postings.Add(new Posting(id += fields.Number(), fields.NumberBelow(int.MaxValue), fields.NumberBelow(int.MaxValue)));
        }
    }
}
