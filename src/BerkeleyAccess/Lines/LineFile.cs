using System.Runtime.InteropServices;
using System.Text;
using BerkeleyAccess.Collections;
using BerkeleyAccess.Lines;

namespace BerkeleyAccess;

/// <summary>A text file as a thread-safe list of its lines, which come without their line breaks.</summary>
/// <remarks>
/// Lines may end in LF, CRLF or CR, in any mixture, and the last may end in nothing. Lines that are not edited keep their
/// bytes, a replaced line keeps its break, and a new line gets <see cref="NewLine"/>. A sync writes what has changed or moved,
/// in place and atomically.
/// </remarks>
public sealed class LineFile : DbList<string>
{
    private readonly TextFraming _text;

    private LineFile(Db db, DbOptions? options)
        : base(db, options, new CallbackLock()) => _text = TextOf(db);

    /// <summary>The file's encoding: that of its byte-order mark, or else the one given, or else UTF-8.</summary>
    public Encoding Encoding => _text.Encoding;

    /// <summary>The break that new lines get: the commonest in the file's first 8 KB, or else the platform's.</summary>
    public string NewLine => _text.NewLine;

    /// <summary>Opens or creates a text file.</summary>
    /// <param name="path">The file.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="encoding">The encoding of a file that has no byte-order mark; by default UTF-8.</param>
    /// <param name="options">The settings of the handle.</param>
    public static LineFile Open(
        string path,
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create,
        Encoding? encoding = null,
        DbOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        TextFraming text = new(encoding);
        Db db = OpenHandle(path, flags, new RecnoInfo { Framing = text }, options);
        if (db.Format != DbFormat.FlatFile || text.IsDatabase)
        {
            db.Close();
            throw DatabaseException.WrongFormat(path, "it is a database, not a text file");
        }

        return new LineFile(db, options);
    }

    /// <inheritdoc cref="DbList{T}.OpenSnapshot"/>
    public new LineFile OpenSnapshot() => (LineFile)base.OpenSnapshot();

    private protected override DbList<string> Over(Db snapshot) => new LineFile(snapshot, Options);

    // A framing describes the commit that its handle reads, so each handle has its own.
    private protected override Db OpenReader(bool isSnapshot) =>
        Db.OpenReader(isSnapshot, new RecnoInfo { Framing = _text.ForAnotherHandle() });

    private protected override long CountItems(Db db)
    {
        long count = db.Count();
        RequireKnownEncoding(TextOf(db), 1);
        return count;
    }

    private protected override string Decode(Db db, ReadOnlySpan<byte> record, uint number)
    {
        TextFraming text = db == Db ? _text : TextOf(db);
        RequireKnownEncoding(text, number);
        try
        {
            return text.Encoding.GetString(record[..^(text.Breaks.EndOf(record).Length * text.Breaks.Width)]);
        }
        catch (DecoderFallbackException error)
        {
            string bytes = Convert.ToHexString(error.BytesUnknown ?? []);
            string advice = text.Start > 0
                ? "That is what its byte-order mark declares, which the encoding option cannot override."
                : "Give the file's real encoding with the encoding option.";
            string message = $"{Db.Name}: line {number} is not valid {text.Encoding.WebName} (0x{bytes}). {advice}";
            throw new DatabaseException(DbError.InvalidArgument, message, error);
        }
    }

    private protected override void Replace(int index, int count, string[] items)
    {
        RequireKnownEncoding(_text, NumberOf(index));
        long end = (long)index + count;
        bool endsWithoutBreak = end > 0 && BreakOf(end - 1) == "";

        // The lines on either side may need another break, so that the file reads back as the same lines.
        string? before = index > 0 ? BreakOf(index - 1) : null;
        bool isBareLfNext = IsBareLf(end);
        byte[]? terminatedLast = before == "" && items.Length > 0 ? WithBreak(index - 1) : null;
        before = terminatedLast is null ? before : NewLine;

        byte[][] records = new byte[items.Length][];
        for (int at = 0; at < items.Length; at++)
        {
            string line = items[at] ?? throw new ArgumentNullException(nameof(items), "A line cannot be null.");
            bool isLast = at == items.Length - 1;
            string kept = at < count ? BreakOf(index + at) : "";
            string lineBreak = isLast && endsWithoutBreak && line.Length > 0 ? "" : kept == "" ? NewLine : kept;

            // A CR and the LF of an empty line after it would read back as one break.
            bool wouldJoin = (before == "\r" && line.Length == 0 && lineBreak == "\n")
                || (isLast && isBareLfNext && lineBreak == "\r");
            before = wouldJoin ? "\r\n" : lineBreak;
            records[at] = Encode(line, before, NumberOf((long)index + at));
        }

        if (terminatedLast is not null)
        {
            Db.Put(NumberOf(index - 1), terminatedLast);
        }

        ReplaceRecords(index, count, records);
        if (before == "\r" && isBareLfNext)
        {
            Db.Put(NumberOf((long)index + items.Length), Encoding.GetBytes("\r\n"));
        }
    }

    private static TextFraming TextOf(Db db) => (TextFraming)((RecnoInfo)db.Session.Info).Framing!;

    /// <summary>A line's break. It reads only the end of the line, which may not fit in memory.</summary>
    private string BreakOf(long index)
    {
        (uint number, int length, int width) = (NumberOf(index), LengthAt(index), _text.Breaks.Width);
        if (length <= 0 || length % width != 0)
        {
            return "";
        }

        Span<byte> end = stackalloc byte[Math.Min(length, 2 * width)];
        Db.ReadValue(MemoryMarshal.AsBytes(new ReadOnlySpan<uint>(in number)), length - end.Length, end);
        return _text.Breaks.EndOf(end);
    }

    private bool IsBareLf(long index) => LengthAt(index) == _text.Breaks.Width && BreakOf(index) == "\n";

    /// <summary>Returns the file's unterminated last line with a break added.</summary>
    private byte[] WithBreak(int index)
    {
        Db.TryGet(NumberOf(index), out ReadOnlySpan<byte> record);
        if (record.Length % _text.Breaks.Width != 0)
        {
            // A partial code unit would misalign all that follows. Decode throws for it.
            Decode(Db, record, NumberOf(index));
        }

        return [.. record, .. Encoding.GetBytes(NewLine)];
    }

    private byte[] Encode(string line, string lineBreak, uint number)
    {
        if (line.AsSpan().ContainsAny('\r', '\n'))
        {
            throw DatabaseException.Invalid(Db.Name, $"the text for line {number} holds a line break; give each line by itself");
        }

        try
        {
            byte[] record = Encoding.GetBytes(line + lineBreak);
            return number == 1 && _text.Start == 0 && ByteOrderMark.Detect(record) is not null
                ? throw DatabaseException.Invalid(Db.Name, "the start of line 1 would read back as a byte-order mark")
                : record;
        }
        catch (EncoderFallbackException error)
        {
            int character = error.IsUnknownSurrogate()
                ? char.ConvertToUtf32(error.CharUnknownHigh, error.CharUnknownLow)
                : error.CharUnknown;
            throw new DatabaseException(
                DbError.InvalidArgument,
                $"{Db.Name}: the text for line {number} holds U+{character:X4}, which {Encoding.WebName} cannot store.",
                error);
        }
    }

    private void RequireKnownEncoding(TextFraming text, uint number)
    {
        if (text.LooksLikeUtf16)
        {
            throw DatabaseException.Invalid(
                Db.Name, $"line {number} looks like UTF-16 with no byte-order mark. Say which with the encoding option");
        }
    }
}
