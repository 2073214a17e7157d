using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>The documents of an index, by id and by URI.</summary>
internal sealed class DocumentTable(Db db, IndexKeys keys)
{
    private readonly FieldWriter _value = new();

    public long? FindId(string uri) => db.TryGet(keys.Uri(uri), out ReadOnlySpan<byte> value) ? new FieldReader(value, db).Number() : null;

    public string? FindUri(long id) => db.TryGet(keys.Name(id), out ReadOnlySpan<byte> value) ? Encoding.UTF8.GetString(value) : null;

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
        foreach (DbPair name in db.From(keys.Name(id + 1)))
        {
            return name.Key.StartsWith(IndexKeys.AllNames) ? Find(IndexKeys.IdIn(name.Key, db)) : null;
        }

        return null;
    }

    public List<long> AllIds()
    {
        List<long> ids = [];
        foreach (DbPair name in db.Prefix(IndexKeys.AllNames))
        {
            ids.Add(IndexKeys.IdIn(name.Key, db));
        }

        return ids;
    }

    public void Add(long id, string uri, ReadOnlySpan<byte> body)
    {
        db.Put(keys.Uri(uri), _value.Reset().Number(id).Written);
        db.Put(keys.Name(id), FieldWriter.Utf8.GetBytes(uri));
        db.Put(keys.Body(id), body);
    }

    public void Remove(SearchDocument document)
    {
        db.Delete(keys.Uri(document.Uri));
        db.Delete(keys.Name(document.Id));
        db.Delete(keys.Body(document.Id));
    }
}
