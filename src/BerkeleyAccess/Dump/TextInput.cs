using System.Text;

namespace BerkeleyAccess.Dump;

/// <summary>
/// Splits a text into numbered lines, and returns each in parts, so that a line need not fit in memory. Lines end in LF or CRLF,
/// or in CR if the text has no LF.
/// </summary>
internal sealed class TextInput
{
    public const string EncodingAdvice = "name the input's encoding (bdb load --encoding windows-1252, for example)";

    private const int LongestCharacter = 4;
    private const int ShortestPart = 4096;

    private readonly Utf8Source _source;
    private readonly string _name;
    private readonly CancellationToken _cancellation;
    private readonly byte[] _buffer = new byte[64 * 1024];
    private readonly byte _terminator = (byte)'\n';

    // _buffer[_start.._end] is unread. _lineEnd is the offset of the line's terminator, or -1 if that is not in the buffer.
    private int _start;
    private int _end;
    private int _lineEnd = -1;
    private bool _hasEnded;
    private bool _repeatsLine;

    public TextInput(Stream stream, Encoding? encoding, string name, CancellationToken cancellation)
    {
        (_source, _name, _cancellation) = (new Utf8Source(stream, encoding), name, cancellation);
        FindLineEnd();
        if (!LineHasEnd && _buffer.AsSpan(0, _end - (_hasEnded ? 0 : 1)).Contains((byte)'\r'))
        {
            _terminator = (byte)'\r';
        }
    }

    public long LineNumber { get; private set; }

    /// <summary>Whether the line's terminator is in the buffer. After the line is read, whether it had one.</summary>
    public bool LineHasEnd => _lineEnd >= 0;

    public DatabaseException Error(string why, DbError error = DbError.InvalidArgument, Exception? cause = null) =>
        new(error, $"{_name}, line {Math.Max(LineNumber, 1)}: {why}.", cause);

    /// <summary>Moves to the next line, past whatever is left of this one. Returns false at the end of the text.</summary>
    public bool NextLine()
    {
        if (_repeatsLine)
        {
            _repeatsLine = false;
            return true;
        }

        if (LineNumber > 0)
        {
            while (!LineHasEnd && !_hasEnded)
            {
                _start = _end;
                FindLineEnd();
            }

            _start = LineHasEnd ? _lineEnd + 1 : _end;
        }

        FindLineEnd();
        if (_start == _end && !_source.HasDecodingError)
        {
            return false;
        }

        LineNumber++;
        return true;
    }

    /// <summary>Moves to the next line that holds more than spaces.</summary>
    public bool NextNonBlankLine()
    {
        while (NextLine())
        {
            if (Peek(out bool isLast).ContainsAnyExcept((byte)' ') || !isLast)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Makes the next <see cref="NextLine"/> return this line again.</summary>
    public void RepeatLine() => _repeatsLine = true;

    /// <summary>The rest of the line, or a few kilobytes of it that end with a whole character. It is not consumed.</summary>
    public ReadOnlySpan<byte> Peek(out bool isLast)
    {
        if (!LineHasEnd && _end - _start < ShortestPart)
        {
            FindLineEnd();
        }

        if (!LineHasEnd && _hasEnded && _source.HasDecodingError)
        {
            throw Error($"the text is not {_source.EncodingName} here; {EncodingAdvice}");
        }

        isLast = LineHasEnd || _hasEnded;
        ReadOnlySpan<byte> text = _buffer.AsSpan(_start..(LineHasEnd ? _lineEnd : _end));
        text = text.EndsWith((byte)'\r') ? text[..^1] : text;
        return isLast ? text : text[..Escapes.WholeCharacterLength(text)];
    }

    public void Skip(int count) => _start += count;

    /// <summary>Decodes the rest of the line.</summary>
    public void ReadRest(FieldDecoder decoder, Field field) => Read(decoder, field, stopsAtTab: false);

    /// <summary>Decodes the line up to a tab, and moves past that. Returns false if the line ended first.</summary>
    public bool ReadColumn(FieldDecoder decoder, Field field) => Read(decoder, field, stopsAtTab: true);

    private bool Read(FieldDecoder decoder, Field field, bool stopsAtTab)
    {
        while (true)
        {
            ReadOnlySpan<byte> text = Peek(out bool isLast);
            int tab = stopsAtTab ? text.IndexOf((byte)'\t') : -1;
            text = tab >= 0 ? text[..tab] : text;
            isLast |= tab >= 0;
            try
            {
                (int used, int written) = decoder(text, isLast, field.Reserve(text.Length));
                field.Advance(written);
                Skip(tab >= 0 ? tab + 1 : used);
            }
            catch (FormatException error)
            {
                throw Error(error.Message);
            }

            if (isLast)
            {
                return tab >= 0;
            }
        }
    }

    /// <summary>Reads until the buffer holds the line's end, the buffer is full, or the text ends.</summary>
    private void FindLineEnd()
    {
        for (int searched = 0; ;)
        {
            int found = _buffer.AsSpan((_start + searched).._end).IndexOf(_terminator);
            _lineEnd = found < 0 ? -1 : _start + searched + found;
            searched = _end - _start;
            if (found >= 0 || _hasEnded || searched > _buffer.Length - LongestCharacter)
            {
                return;
            }

            if (_start > 0)
            {
                _buffer.AsSpan(_start.._end).CopyTo(_buffer);
                (_start, _end) = (0, searched);
            }

            _cancellation.ThrowIfCancellationRequested();
            int count = _source.Read(_buffer.AsSpan(_end));
            _end += count;
            _hasEnded = count == 0;
        }
    }
}
