namespace BerkeleyAccess.Search;

/// <summary>
/// Parses a query.
/// <code>
/// any     = all { Or all }
/// all     = operand { [And] operand }
/// operand = Not operand | Open any Close | Quoted | Text
/// </code>
/// </summary>
/// <param name="text">The query.</param>
/// <param name="analyzer">What finds its words.</param>
/// <param name="isLenient">Whether an operator that is out of place is left out, rather than an error.</param>
internal sealed class QueryParser(string text, IAnalyzer analyzer, bool isLenient)
{
    private readonly List<Token> _tokens = new QueryLexer(text).ReadAll();
    private readonly QueryText _words = new(analyzer);
    private int _index;

    private Token Next => _tokens[_index];

    public Query? Parse() => ReadAny(depth: 0);

    private Query? ReadAny(int depth)
    {
        List<Query?> operands = [];
        do
        {
            operands.Add(ReadAll(depth));
        }
        while (TrySkip(TokenKind.Or));
        return Query.AnyOf(operands);
    }

    private Query? ReadAll(int depth)
    {
        List<Query?> operands = [];
        do
        {
            operands.Add(ReadOperand(depth));
            while (depth == 0 && Next.Kind == TokenKind.Close)
            {
                RefuseUnlessLenient("this ')' has no '('");
                _index++;
            }
        }
        while (TrySkip(TokenKind.And) || Next.Kind is not (TokenKind.End or TokenKind.Or or TokenKind.Close));
        return Query.AllOf(operands);
    }

    private Query? ReadOperand(int depth)
    {
        while (depth >= SearchIndex.MaxQueryDepth && (TrySkip(TokenKind.Not) || TrySkip(TokenKind.Open)))
        {
            RefuseUnlessLenient($"it nests more than {SearchIndex.MaxQueryDepth} deep");
        }

        Token token = Next;
        if (TrySkip(TokenKind.Not))
        {
            return ReadOperand(depth + 1) is { } operand ? new Query.Not(operand) : null;
        }

        if (TrySkip(TokenKind.Open))
        {
            Query? inner = ReadAny(depth + 1);
            if (!TrySkip(TokenKind.Close))
            {
                RefuseUnlessLenient("a ')' is missing");
            }

            return inner;
        }

        if (TrySkip(TokenKind.Quoted))
        {
            bool hasStar = text.AsSpan(token.End + 1).StartsWith('*');
            return _words.AsPhrase(text[token.Start..token.End] + (hasStar ? "*" : ""));
        }

        if (TrySkip(TokenKind.Text))
        {
            return _words.AsWords(text[token.Start..token.End]);
        }

        RefuseUnlessLenient("a word is missing");
        return null;
    }

    private bool TrySkip(TokenKind kind)
    {
        bool isThere = Next.Kind == kind;
        _index += isThere ? 1 : 0;
        return isThere;
    }

    private void RefuseUnlessLenient(string problem)
    {
        if (!isLenient)
        {
            throw new QuerySyntaxException(Next.Start, problem);
        }
    }
}
