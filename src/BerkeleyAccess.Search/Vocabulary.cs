using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>The distinct words of an index. Their keys group them by length, and each group is in order.</summary>
internal sealed class Vocabulary(Db db)
{
    private readonly IndexKeys _keys = new();

    /// <summary>Sorts after every word, since UTF-8 has no such byte.</summary>
    private static ReadOnlySpan<byte> AfterAllText => [0xFF];

    public long Count()
    {
        long count = 0;
        foreach (DbPair _ in db.Prefix(IndexKeys.AllWords))
        {
            count++;
        }

        return count;
    }

    public List<string> StartingWith(string prefix)
    {
        byte[] start = FieldWriter.Utf8.GetBytes(prefix);
        List<string> words = [];
        foreach (int length in Lengths().Where(length => length >= start.Length))
        {
            foreach (DbPair pair in db.Prefix(_keys.Words(length, start)))
            {
                words.Add(Encoding.UTF8.GetString(WordIn(pair.Key)));
            }
        }

        return words;
    }

    /// <summary>The lengths that words have, with one seek for each.</summary>
    private HashSet<int> Lengths()
    {
        HashSet<int> lengths = [];
        using DbCursor cursor = db.OpenCursor();
        for (ReadOnlySpan<byte> next = IndexKeys.AllWords;
            cursor.Seek(next, out DbPair pair) && pair.Key.StartsWith(IndexKeys.AllWords);)
        {
            int length = WordIn(pair.Key).Length;
            next = lengths.Add(length)
                ? _keys.Words(length, AfterAllText)
                : throw FieldReader.Damaged(db, "its words are out of order");
        }

        return lengths;
    }

    private ReadOnlySpan<byte> WordIn(ReadOnlySpan<byte> key) => new FieldReader(key[IndexKeys.AllWords.Length..], db).Utf8();
}
