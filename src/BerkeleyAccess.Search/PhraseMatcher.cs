using System.Runtime.InteropServices;
using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>
/// Looks for a phrase in stored documents. Postings have no positions, but a document keeps its words in order, so phrases cost
/// nothing until one is asked for.
/// </summary>
internal sealed class PhraseMatcher(Query.Phrase phrase)
{
    private readonly (Query Word, byte[] Normal)[] _wanted =
        [.. phrase.Words.Select(static word => (word, FieldWriter.Utf8.GetBytes((word as Query.Term)?.Normal ?? "")))];

    private readonly List<(Range Normal, Range Written)> _distinct = [];
    private readonly List<bool> _beginsPhrase = [];
    private readonly List<int> _text = [];

    public bool IsIn(FieldReader body)
    {
        DocumentBody.Locate(body, _distinct, _text);
        _beginsPhrase.Clear();
        for (int word = 0; word < _distinct.Count; word++)
        {
            _beginsPhrase.Add(Matches(0, body.Rest, word));
        }

        ReadOnlySpan<int> text = CollectionsMarshal.AsSpan(_text);
        for (int start = 0; start <= text.Length - _wanted.Length; start++)
        {
            int matched = _beginsPhrase[text[start]] ? 1 : 0;
            while (matched > 0 && matched < _wanted.Length && Matches(matched, body.Rest, text[start + matched]))
            {
                matched++;
            }

            if (matched == _wanted.Length)
            {
                return true;
            }
        }

        return false;
    }

    private bool Matches(int place, ReadOnlySpan<byte> body, int word)
    {
        ReadOnlySpan<byte> normal = body[_distinct[word].Normal];
        return _wanted[place] switch
        {
            (Query.StopWord stop, _) => normal.IsEmpty && stop.Written.Equals(
                Encoding.UTF8.GetString(body[_distinct[word].Written]), StringComparison.OrdinalIgnoreCase),
            (Query.Term { IsPrefix: true }, byte[] prefix) => normal.StartsWith(prefix),
            (_, byte[] whole) => normal.SequenceEqual(whole),
        };
    }
}
