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
    private int _start;

    /// <summary>The file's encoding. It throws on invalid bytes, and on characters that it lacks.</summary>
    public Encoding Encoding { get; private set; } = null!;

    public LineBreaks Breaks { get; private set; } = null!;

    /// <summary>The line break that is commonest near the start of the file.</summary>
    public string NewLine { get; private set; } = Environment.NewLine;

    /// <summary>Whether the file looks like UTF-16 with no byte-order mark. Its zero bytes would be valid UTF-8 too.</summary>
    public bool LooksLikeUtf16 { get; private set; }

    public bool IsDatabase { get; private set; }

    public override int Start => _start;

    public override int SampleLength => 8192;

    public TextFraming ForAnotherHandle() => new(given);

    public override void Examine(ReadOnlySpan<byte> sample)
    {
        Encoding? marked = ByteOrderMark.Detect(sample);
        if (!ReferenceEquals(Encoding, marked ?? _unmarked))
        {
            Encoding = marked ?? _unmarked;
            Breaks = LineBreaks.Of(Encoding);
        }

        _start = marked?.Preamble.Length ?? 0;
        IsDatabase = FormatDetector.Recognize(new FileStart(sample)) is not null;
        LooksLikeUtf16 = marked is null && given is null && IsEveryOtherByteZero(sample);
        NewLine = Breaks.MostCommon(sample[_start..], isWholeFile: sample.Length < SampleLength) ?? NewLine;
    }

    public override int FindEnd(ReadOnlySpan<byte> bytes, long before) => Breaks.FindEnd(bytes);

    public override int CountEnds(ReadOnlySpan<byte> bytes, out int lastEnd) => Breaks.CountEnds(bytes, out lastEnd);

    // A final CR may be the first half of a CRLF.
    public override int SkippableLength(int searched) => Math.Max((searched / Breaks.Width) - 1, 0) * Breaks.Width;

    // A new UTF-16 or UTF-32 file gets a byte-order mark, so that other programs recognize it.
    public override byte[] Completion(long fileLength, byte lastByte) =>
        fileLength == 0 && Breaks.Width > 1 ? Encoding.GetPreamble() : [];

    private static Encoding Strict(Encoding encoding)
    {
        Encoding strict = (Encoding)encoding.Clone();
        strict.EncoderFallback = EncoderFallback.ExceptionFallback;
        strict.DecoderFallback = DecoderFallback.ExceptionFallback;
        return strict;
    }

    /// <summary>
    /// Whether zeros at odd offsets outnumber those at even ones, or the reverse, by a third of the byte pairs.
    /// </summary>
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
