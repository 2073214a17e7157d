namespace BerkeleyAccess.Search;

/// <summary>Turns the text between a query's operators into terms and phrases.</summary>
internal sealed class QueryText(IAnalyzer analyzer)
{
    /// <summary>All the words, anywhere in a document. Only Han and kana that touch must follow each other there too.</summary>
    public Query? AsWords(string text)
    {
        List<List<Query>> runs = [];
        foreach ((Query word, bool continuesRun) in Analyze(text))
        {
            if (!continuesRun)
            {
                runs.Add([]);
            }

            runs[^1].Add(word);
        }

        return Query.AllOf(runs.Select(InOrder));
    }

    public Query? AsPhrase(string text) => InOrder([.. Analyze(text).Select(static found => found.Word)]);

    private static Query? InOrder(List<Query> words) =>
        !words.Exists(static word => word is Query.Term) ? null : words is [Query only] ? only : new Query.Phrase(words);

    /// <summary>Cuts a text at each star that ends a word, and leaves those stars out.</summary>
    private static IEnumerable<(string Text, bool EndsInPrefix)> CutAtStars(string text)
    {
        int start = 0;
        for (int star = 1; star < text.Length; star++)
        {
            if (text[star] == '*' && star > start && !char.IsWhiteSpace(text[star - 1])
                && (star + 1 == text.Length || !char.IsLetterOrDigit(text[star + 1])))
            {
                yield return (text[start..star], true);
                start = star + 1;
            }
        }

        if (start < text.Length)
        {
            yield return (text[start..], false);
        }
    }

    // A stop word has no normal form, but it begins words that have one.
    private static Query.Term AsPrefix(Word word) =>
        new(word.Normal.Length > 0 ? word.Normal : word.Written.ToLowerInvariant(), IsPrefix: true);

    private IEnumerable<(Query Word, bool ContinuesRun)> Analyze(string text)
    {
        foreach ((string part, bool endsInPrefix) in CutAtStars(text))
        {
            Word[] words = [.. analyzer.Analyze(part).Where(static word => word.Normal.Length > 0 || word.Written.Length > 0)];
            int position = 0;
            bool isInRun = false;
            foreach ((int index, Word word) in words.Index())
            {
                // An analyzer gives no offsets, so each word is looked for after the one before.
                int start = part.IndexOf(word.Written, position, StringComparison.Ordinal);
                bool isUnspaced = start >= 0 && UnspacedScripts.Begin(word.Written);
                Query query = endsInPrefix && index == words.Length - 1 ? AsPrefix(word)
                    : word.Normal.Length > 0 ? new Query.Term(word.Normal)
                    : new Query.StopWord(word.Written);
                yield return (query, isInRun && isUnspaced && start == position);
                (position, isInRun) = (start >= 0 ? start + word.Written.Length : position, isUnspaced);
            }
        }
    }
}
