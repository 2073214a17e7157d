using System.Runtime.InteropServices;

namespace BerkeleyAccess.Search;

/// <summary>
/// A document as it is stored: each distinct word once, and the text as indexes into that list.
/// <code>
/// count (name value)...   count (normal, 0 | 1 written)...   count number...
/// </code>
/// </summary>
internal sealed class DocumentBody
{
    private readonly FieldWriter _fields = new();
    private readonly FieldWriter _text = new();

    // Keyed by the written form alone, which hashes much faster than a Word and nearly always has one normal form.
    private readonly Dictionary<string, int> _positionByWritten = [];
    private readonly List<(Word Word, int Occurrences)> _distinct = [];

    public ReadOnlySpan<byte> Bytes => _fields.Written;

    /// <summary>The words, with how often each occurs. Several may share a normal form.</summary>
    public ReadOnlySpan<(Word Word, int Occurrences)> Distinct => CollectionsMarshal.AsSpan(_distinct);

    /// <summary>The number of words that are indexed.</summary>
    public int Length { get; private set; }

    public static SearchDocument Decode(FieldReader fields, long id, string uri)
    {
        Dictionary<string, string> attributes = [];
        for (int count = fields.Count(); count > 0; count--)
        {
            attributes[fields.Text()] = fields.Text();
        }

        Word[] distinct = new Word[fields.Count()];
        foreach (ref Word word in distinct.AsSpan())
        {
            string normal = fields.Text();
            word = new Word(normal, fields.Number() == 0 ? normal : fields.Text());
        }

        Word[] words = new Word[fields.Count()];
        foreach (ref Word word in words.AsSpan())
        {
            word = distinct[fields.NumberBelow(distinct.Length)];
        }

        return new SearchDocument(uri, words, attributes) { Id = id };
    }

    /// <summary>Finds where a body's distinct words lie in it, and its text as indexes of those. It makes no strings.</summary>
    public static void Locate(FieldReader fields, List<(Range Normal, Range Written)> distinct, List<int> text)
    {
        for (int count = fields.Count(); count > 0; count--)
        {
            fields.Utf8();
            fields.Utf8();
        }

        distinct.Clear();
        for (int count = fields.Count(); count > 0; count--)
        {
            Range normal = Skip(ref fields);
            distinct.Add((normal, fields.Number() == 0 ? normal : Skip(ref fields)));
        }

        CollectionsMarshal.SetCount(text, fields.Count());
        foreach (ref int word in CollectionsMarshal.AsSpan(text))
        {
            word = fields.NumberBelow(distinct.Count);
        }

        static Range Skip(ref FieldReader fields) => ^(fields.Utf8().Length + fields.Rest.Length)..^fields.Rest.Length;
    }

    public void Encode(SearchDocument document)
    {
        CollectDistinctWords(document.Words);
        _fields.Reset().Number(document.Attributes.Count);
        foreach ((string name, string value) in document.Attributes)
        {
            _fields.Text(name).Text(value);
        }

        _fields.Number(_distinct.Count);
        Length = 0;
        foreach (((string normal, string written), int occurrences) in _distinct)
        {
            Length += normal.Length > 0 ? occurrences : 0;
            _fields.Text(normal).Number(written == normal ? 0 : 1);
            if (written != normal)
            {
                _fields.Text(written);
            }
        }

        _fields.Number(document.Words.Count).Bytes(_text.Written);
    }

    private void CollectDistinctWords(IReadOnlyList<Word> words)
    {
        _positionByWritten.Clear();
        _distinct.Clear();
        _text.Reset();
        for (int index = 0; index < words.Count; index++)
        {
            Word word = words[index];
            ref int position = ref CollectionsMarshal.GetValueRefOrAddDefault(_positionByWritten, word.Written, out bool isKnown);
            if (!isKnown || _distinct[position].Word.Normal != word.Normal)
            {
                position = _distinct.Count;
                _distinct.Add((word, 0));
            }

            CollectionsMarshal.AsSpan(_distinct)[position].Occurrences++;
            _text.Number(position);
        }
    }
}
