using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>The documents of an index, by id and by URI.</summary>
internal sealed class DocumentTable(Db db, IndexKeys keys)
{
    private readonly FieldWriter _value = new();

    public long? FindId(string uri) =>
        db.TryGet(keys.IdOf(uri), out ReadOnlySpan<byte> value) ? new FieldReader(value, db).Number() : null;

    public string? FindUri(long id) =>
        db.TryGet(keys.UriOf(id), out ReadOnlySpan<byte> value) ? Encoding.UTF8.GetString(value) : null;

    public SearchDocument? Find(long id)
    {
        if (FindUri(id) is not { } uri)
        {
            return null;
        }

        return db.TryGet(keys.Body(id), out ReadOnlySpan<byte> body)
            ? DocumentBody.Decode(new FieldReader(body, db), id, uri)
            : throw FieldReader.Damaged(db, $"document {id} has no words");
    }

    /// <summary>The document with the lowest id above a given one.</summary>
    public SearchDocument? FindAfter(long id)
    {
        foreach (DbPair pair in db.From(keys.UriOf(id + 1)))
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
        db.Put(keys.IdOf(uri), _value.Reset().Number(id).Written);
        db.Put(keys.UriOf(id), FieldWriter.Utf8.GetBytes(uri));
        db.Put(keys.Body(id), body);
    }

    public void Remove(SearchDocument document)
    {
        db.Delete(keys.IdOf(document.Uri));
        db.Delete(keys.UriOf(document.Id));
        db.Delete(keys.Body(document.Id));
    }
}
