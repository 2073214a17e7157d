namespace BerkeleyAccess.Search;

/// <summary>
/// Parses a query. Text with no indexed word, such as a stop word, parses to null and is left out.
/// <code>
/// any     = all { "|" all }
/// all     = operand { ["&amp;"] operand }
/// operand = "!" operand | "(" any ")" | text
/// </code>
/// </summary>
internal sealed class QueryParser(string text, IAnalyzer analyzer)
{
    private const int End = -1;
    private int _position;

    public Query? Parse()
    {
        Query? query = ReadAny(depth: 0);
        return Peek() == End ? query : throw Error("this ')' has no '('");
    }

    private static bool IsOperator(int character) => character is '&' or '|' or '!' or '(' or ')';

    private static Query? Join(List<Query?> operands, Func<List<Query>, Query> join) => operands.OfType<Query>().ToList() switch
    {
        [] => null,
        [Query only] => only,
        List<Query> several => join(several),
    };

    private Query? ReadAny(int depth)
    {
        List<Query?> operands = [];
        do
        {
            operands.Add(ReadAll(depth));
        }
        while (TrySkip('|'));
        return Join(operands, static several => new Query.Any(several));
    }

    private Query? ReadAll(int depth)
    {
        List<Query?> operands = [];
        do
        {
            operands.Add(ReadOperand(depth));
        }
        while (TrySkip('&') || Peek() is not (End or '|' or ')'));
        return Join(operands, static several => new Query.All(several));
    }

    private Query? ReadOperand(int depth)
    {
        if (depth > SearchIndex.MaxQueryDepth)
        {
            throw Error($"it nests more than {SearchIndex.MaxQueryDepth} deep");
        }

        if (TrySkip('!'))
        {
            return ReadOperand(depth + 1) is { } operand ? new Query.Not(operand) : null;
        }

        if (TrySkip('('))
        {
            Query? inner = ReadAny(depth + 1);
            return TrySkip(')') ? inner : throw Error("a ')' is missing");
        }

        return Peek() == End || IsOperator(Peek()) ? throw Error("a word is missing") : ReadText();
    }

    private Query? ReadText()
    {
        int start = _position;
        while (_position < text.Length && !char.IsWhiteSpace(text[_position]) && !IsOperator(text[_position]))
        {
            _position++;
        }

        IEnumerable<Word> words = analyzer.Analyze(text[start.._position]).Where(static word => word.Normal.Length > 0);
        return Join([.. words.Select(static word => new Query.Term(word.Normal))], static several => new Query.All(several));
    }

    private int Peek()
    {
        while (_position < text.Length && char.IsWhiteSpace(text[_position]))
        {
            _position++;
        }

        return _position < text.Length ? text[_position] : End;
    }

    private bool TrySkip(char character)
    {
        bool isThere = Peek() == character;
        _position += isThere ? 1 : 0;
        return isThere;
    }

    private QuerySyntaxException Error(string problem) => new(_position, problem);
}
