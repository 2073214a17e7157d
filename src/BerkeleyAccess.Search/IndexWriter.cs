using System.Runtime.InteropServices;

namespace BerkeleyAccess.Search;

/// <summary>One atomic change to an index. It buffers postings, so that a batch rewrites each word's record once.</summary>
internal sealed class IndexWriter(Db db, IndexHeader header)
{
    private const int MaxPendingPostings = 1 << 20;

    private readonly DocumentTable _documents = new(db);
    private readonly PostingLists _postings = new(db);
    private readonly DocumentBody _body = new();
    private readonly Dictionary<string, List<Posting>> _pending = [];
    private IndexHeader _header = header;
    private int _pendingCount;
    private long _firstPendingId;

    public long Add(SearchDocument document)
    {
        // Both throw for text that cannot be stored, before anything has changed.
        _body.Encode(document);
        Remove(document.Uri);

        long id = _header.LastId + 1;
        _documents.Add(id, document.Uri, _body.Bytes);
        _header = _header with { LastId = id, Documents = _header.Documents + 1, Words = _header.Words + _body.Length };
        BufferPostings(id);
        if (_pendingCount >= MaxPendingPostings)
        {
            WritePending();
        }

        return id;
    }

    public bool Remove(string uri) => _documents.FindId(uri) is long id && Remove(id);

    public bool Remove(long id)
    {
        if (_documents.Find(id) is not { } document)
        {
            return false;
        }

        if (id >= _firstPendingId)
        {
            WritePending();
        }

        string[] words = [.. document.Words.Select(static word => word.Normal).Where(static normal => normal.Length > 0)];
        foreach (string word in words.Distinct())
        {
            _postings.Remove(word, id);
        }

        _documents.Remove(document);
        _header = _header with { Documents = _header.Documents - 1, Words = _header.Words - words.Length };
        return true;
    }

    public void Finish()
    {
        WritePending();
        if (_header != IndexHeader.Read(db))
        {
            _header.Write(db);
        }
    }

    private void BufferPostings(long id)
    {
        _firstPendingId = _pendingCount == 0 ? id : _firstPendingId;
        foreach ((Word word, int occurrences) in _body.Distinct)
        {
            if (word.Normal.Length == 0)
            {
                continue;
            }

            List<Posting> list = CollectionsMarshal.GetValueRefOrAddDefault(_pending, word.Normal, out _) ??= new(1);
            if (list.Count == 0 || list[^1].Id != id)
            {
                list.Add(new Posting(id, 0, _body.Length));
                _pendingCount++;
            }

            CollectionsMarshal.AsSpan(list)[^1].Occurrences += occurrences;
        }
    }

    private void WritePending()
    {
        foreach ((string word, List<Posting> list) in _pending)
        {
            _postings.Append(word, CollectionsMarshal.AsSpan(list));
        }

        _pending.Clear();
        _pendingCount = 0;
    }
}
