using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>The documents of an index, by id and by URI.</summary>
internal sealed class DocumentTable(Db db)
{
    private readonly IndexKeys _keys = new();
    private readonly FieldWriter _value = new();

    public long? FindId(string uri) =>
        db.TryGet(_keys.IdOf(uri), out ReadOnlySpan<byte> value) ? new FieldReader(value, db).Number() : null;

    public string? FindUri(long id) =>
        db.TryGet(_keys.UriOf(id), out ReadOnlySpan<byte> value) ? Encoding.UTF8.GetString(value) : null;

    public SearchDocument? Find(long id) => FindUri(id) is { } uri ? DocumentBody.Decode(ReadBody(id), id, uri) : null;

    public SearchDocument? Find(string uri) => FindId(uri) is long id ? Find(id) : null;

    public FieldReader ReadBody(long id) => db.TryGet(_keys.Body(id), out ReadOnlySpan<byte> body)
        ? new FieldReader(body, db)
        : throw FieldReader.Damaged(db, $"document {id} has no words");

    /// <summary>The document with the lowest id above a given one.</summary>
    public SearchDocument? FindAfter(long id)
    {
        foreach (DbPair pair in db.From(_keys.UriOf(id + 1)))
        {
            return pair.Key.StartsWith(IndexKeys.AllUris) ? Find(IndexKeys.IdIn(pair.Key, db)) : null;
        }

        return null;
    }

    public List<long> AllIds()
    {
        List<long> ids = [];
        foreach (DbPair pair in db.Prefix(IndexKeys.AllUris))
        {
            ids.Add(IndexKeys.IdIn(pair.Key, db));
        }

        return ids;
    }

    public void Add(long id, string uri, ReadOnlySpan<byte> body)
    {
        db.Put(_keys.IdOf(uri), _value.Reset().Number(id).Written);
        db.Put(_keys.UriOf(id), FieldWriter.Utf8.GetBytes(uri));
        db.Put(_keys.Body(id), body);
    }

    public void Remove(SearchDocument document)
    {
        db.Delete(_keys.IdOf(document.Uri));
        db.Delete(_keys.UriOf(document.Id));
        db.Delete(_keys.Body(document.Id));
    }
}
