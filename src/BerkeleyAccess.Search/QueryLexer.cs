using System.Buffers;

namespace BerkeleyAccess.Search;

internal enum TokenKind
{
    Text,
    Quoted,
    And,
    Or,
    Not,
    Open,
    Close,
    End,
}

/// <summary>A part of a query. The range of a quoted one lies between its quotes.</summary>
internal readonly record struct Token(TokenKind Kind, int Start, int End);

/// <summary>Cuts a query into tokens. It tells operators from the punctuation that looks like them by what they touch.</summary>
internal sealed class QueryLexer(string text)
{
    // Any of them closes any other, since languages and keyboards disagree on which one opens.
    private static readonly SearchValues<char> Quotes = SearchValues.Create("\"“”„‟«»＂");

    private readonly List<Token> _tokens = [];
    private readonly int _lastQuote = text.AsSpan().LastIndexOfAny(Quotes);
    private readonly int _lastClose = text.LastIndexOf(')');
    private int _position, _openGroups;

    /// <summary>Whether the next character touches text or a phrase.</summary>
    private bool FollowsText => _position > 0 && !char.IsWhiteSpace(text[_position - 1]) && !IsOperator(text[_position - 1]);

    private bool FollowsPunctuation => FollowsText && !char.IsLetter(text[_position - 1]);

    public List<Token> ReadAll()
    {
        while (_position < text.Length)
        {
            ReadNext();
        }

        _tokens.Add(new Token(TokenKind.End, text.Length, text.Length));
        RecognizeOperatorWords();
        return _tokens;
    }

    private static bool IsOperator(char character) => character is '&' or '|' or '!' or '(' or ')';

    private static bool BeginsOperand(TokenKind kind) =>
        kind is TokenKind.Text or TokenKind.Quoted or TokenKind.Not or TokenKind.Open;

    private char At(int position) => position < text.Length ? text[position] : ' ';

    private void ReadNext()
    {
        char next = At(_position + 1);
        switch (text[_position])
        {
            case char space when char.IsWhiteSpace(space):
                _position++;
                break;
            case '&':
                Take(TokenKind.And, next == '&' ? 2 : 1);
                break;
            case '|':
                Take(TokenKind.Or, next == '|' ? 2 : 1);
                break;
            case '!':
                ReadExclamationMarks();
                break;
            case '-' when BeginsExclusion(next):
                Take(TokenKind.Not, 1);
                break;

            // As in "main()", ":(" and "1)".
            case '(' when FollowsText && next == ')':
                _position += 2;
                break;
            case '(' when FollowsPunctuation && _position > _lastClose && !char.IsLetterOrDigit(next):
            case ')' when FollowsPunctuation && _openGroups == 0:
                _position++;
                break;
            case '(':
                _openGroups++;
                Take(TokenKind.Open, 1);
                break;
            case ')':
                _openGroups = Math.Max(_openGroups - 1, 0);
                Take(TokenKind.Close, 1);
                break;
            default:
                ReadTextOrPhrase();
                break;
        }
    }

    /// <summary>They negate what follows, unless they end a sentence: "Hello! World", or "Hello !" with nothing after.</summary>
    private void ReadExclamationMarks()
    {
        int end = _position;
        while (At(end) == '!')
        {
            end++;
        }

        ReadOnlySpan<char> rest = text.AsSpan(end).TrimStart();
        bool hasOperand = rest is not ([] or ['&' or '|' or ')', ..]);
        if (!hasOperand || (FollowsText && (char.IsWhiteSpace(At(end)) || At(end) is '?' or '.' or ',' or '\'' or '’')))
        {
            // Text without a word, so that an operator before it still has its operand.
            _tokens.Add(new Token(TokenKind.Text, _position, _position));
            _position = end;
        }

        while (_position < end)
        {
            Take(TokenKind.Not, 1);
        }
    }

    private bool BeginsExclusion(char next) => !FollowsText && (_position == 0 || text[_position - 1] != ')')
        && !char.IsWhiteSpace(next) && next is not ('-' or '&' or '|' or ')');

    /// <summary>A quote that nothing closes is punctuation, and so is one that ends a word, as in <c>27" screen</c>.</summary>
    private bool OpensPhrase(int position) => position < _lastQuote && Quotes.Contains(text[position])
        && !(position > 0 && char.IsLetterOrDigit(text[position - 1]) && char.IsWhiteSpace(text[position + 1]));

    private void ReadTextOrPhrase()
    {
        int end = _position + 1;
        if (OpensPhrase(_position))
        {
            end += text.AsSpan(end).IndexOfAny(Quotes);
            _tokens.Add(new Token(TokenKind.Quoted, _position + 1, end));
            _position = end + 1;
            return;
        }

        while (!char.IsWhiteSpace(At(end)) && !IsOperator(text[end]) && !OpensPhrase(end))
        {
            end++;
        }

        Take(TokenKind.Text, end - _position);
    }

    private void Take(TokenKind kind, int length) => _tokens.Add(new Token(kind, _position, _position += length));

    /// <summary>OR, AND and NOT are operators where they have operands, and else words, as in "Portland OR".</summary>
    private void RecognizeOperatorWords()
    {
        TokenKind previous = TokenKind.Open;
        for (int index = 0; index < _tokens.Count; previous = _tokens[index++].Kind)
        {
            Token token = _tokens[index];
            if (token.Kind == TokenKind.Text && BeginsOperand(_tokens[index + 1].Kind))
            {
                bool followsOperand = previous is TokenKind.Text or TokenKind.Quoted or TokenKind.Close;
                TokenKind kind = text.AsSpan(token.Start..token.End) switch
                {
                    "OR" when followsOperand => TokenKind.Or,
                    "AND" when followsOperand => TokenKind.And,
                    "NOT" => TokenKind.Not,
                    _ => TokenKind.Text,
                };
                _tokens[index] = token with { Kind = kind };
            }
        }
    }
}
