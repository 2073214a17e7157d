using System.Runtime.InteropServices;
using System.Text;
using BerkeleyAccess.Detection;
using BerkeleyAccess.Formats;
using BerkeleyAccess.Formats.Recno;

namespace BerkeleyAccess.Lines;

/// <summary>
/// Lines that end in LF, CRLF or CR, in an encoding of any width. A record keeps its line break, so that the lines of a
/// file that mixes them are written back as they were.
/// </summary>
/// <param name="given">The encoding of a file that has no byte-order mark; null for UTF-8.</param>
internal sealed class TextFraming(Encoding? given) : Framing
{
    private readonly Encoding _unmarked = given is null ? new UTF8Encoding(false, throwOnInvalidBytes: true) : Strict(given);
    private LineBreaks? _breaks;
    private int _start;

    /// <summary>The file's encoding, which throws on what it cannot carry.</summary>
    public Encoding Encoding { get; private set; } = null!;

    public LineBreaks Breaks => _breaks!;

    /// <summary>The line break that is commonest near the start of the file.</summary>
    public string NewLine { get; private set; } = Environment.NewLine;

    /// <summary>Whether the file would pass for UTF-8 only because NUL is a character, as UTF-16 with no mark does.</summary>
    public bool LooksWide { get; private set; }

    public bool IsDatabase { get; private set; }

    public override int Start => _start;

    public override int SampleLength => 8192;

    public override void Examine(ReadOnlySpan<byte> sample)
    {
        Encoding? marked = ByteOrderMark.Detect(sample);
        if (!ReferenceEquals(Encoding, marked ?? _unmarked))
        {
            Encoding = marked ?? _unmarked;
            _breaks = LineBreaks.Of(Encoding);
        }

        _start = marked?.Preamble.Length ?? 0;
        IsDatabase = FormatDetector.Recognize(new FileStart(sample)) is not null;
        LooksWide = marked is null && given is null && IsEveryOtherByteZero(sample);
        NewLine = Breaks.Commonest(sample[_start..], isWholeFile: sample.Length < SampleLength) ?? NewLine;
    }

    public override int FindEnd(ReadOnlySpan<byte> bytes, long before) => Breaks.FindEnd(bytes);

    public override int CountEnds(ReadOnlySpan<byte> bytes, out int lastEnd) => Breaks.CountEnds(bytes, out lastEnd);

    // A CR in the last place may be half of a CRLF.
    public override int Settled(int searched) => Math.Max((searched / Breaks.Width) - 1, 0) * Breaks.Width;

    // A new file in UTF-16 or UTF-32 gets a mark, without which no other program would know it. UTF-8 needs none.
    public override byte[] Completion(long fileLength, byte lastByte) =>
        fileLength == 0 && Breaks.Width > 1 ? Encoding.GetPreamble() : [];

    private static Encoding Strict(Encoding encoding)
    {
        Encoding strict = (Encoding)encoding.Clone();
        strict.EncoderFallback = EncoderFallback.ExceptionFallback;
        strict.DecoderFallback = DecoderFallback.ExceptionFallback;
        return strict;
    }

    /// <summary>Whether a third or more of the byte pairs have the same half zero, and the other not.</summary>
    private static bool IsEveryOtherByteZero(ReadOnlySpan<byte> sample)
    {
        ReadOnlySpan<ushort> pairs = MemoryMarshal.Cast<byte, ushort>(sample);
        int balance = 0;
        foreach (ushort pair in pairs)
        {
            balance += (pair >> 8 == 0 ? 1 : 0) - ((byte)pair == 0 ? 1 : 0);
        }

        return Math.Abs(balance) >= Math.Max(pairs.Length / 3, 2);
    }
}
