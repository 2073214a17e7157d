using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace BerkeleyAccess.Lines;

/// <summary>Finds LF, CRLF and CR in encoded text without decoding it. A final CR may start a CRLF, so it is skipped.</summary>
internal abstract class LineBreaks
{
    /// <summary>The size of the encoding's code unit, in bytes.</summary>
    public abstract int Width { get; }

    /// <exception cref="ArgumentException">CR and LF are not one code unit each.</exception>
    public static LineBreaks Of(Encoding encoding) => encoding.GetBytes("\r\n") switch
    {
        { Length: 2 } crlfBytes => new Units<byte>(crlfBytes),
        { Length: 4 } crlfBytes => new Units<ushort>(crlfBytes),
        { Length: 8 } crlfBytes => new Units<uint>(crlfBytes),
        _ => throw new ArgumentException($"Lines cannot be told apart in {encoding.WebName}.", nameof(encoding)),
    };

    /// <summary>The offset just past the first break, or -1.</summary>
    public abstract int FindEnd(ReadOnlySpan<byte> bytes);

    public abstract int CountEnds(ReadOnlySpan<byte> bytes, out int lastEnd);

    /// <summary>The break that a whole line ends in, or the empty string.</summary>
    public abstract string EndOf(ReadOnlySpan<byte> line);

    /// <summary>The break that occurs most, or null if there is none.</summary>
    public abstract string? MostCommon(ReadOnlySpan<byte> bytes, bool isWholeFile);

    private sealed class Units<T>(byte[] crlfBytes) : LineBreaks
        where T : unmanaged, IEquatable<T>
    {
        private readonly T _cr = MemoryMarshal.Cast<byte, T>(crlfBytes)[0];
        private readonly T _lf = MemoryMarshal.Cast<byte, T>(crlfBytes)[1];

        public override int Width => Unsafe.SizeOf<T>();

        public override int FindEnd(ReadOnlySpan<byte> bytes)
        {
            ReadOnlySpan<T> text = WithoutFinalCr(bytes);
            int at = text.IndexOfAny(_cr, _lf);
            bool isPair = at >= 0 && text[at].Equals(_cr) && text[(at + 1)..].StartsWith(_lf);
            return at < 0 ? -1 : (at + (isPair ? 2 : 1)) * Width;
        }

        public override int CountEnds(ReadOnlySpan<byte> bytes, out int lastEnd)
        {
            ReadOnlySpan<T> text = WithoutFinalCr(bytes);
            lastEnd = (text.LastIndexOfAny(_cr, _lf) + 1) * Width;
            (int lf, int crlf, int cr) = CountBreaks(text);
            return lf + crlf + cr;
        }

        public override string EndOf(ReadOnlySpan<byte> line)
        {
            ReadOnlySpan<T> text = line.Length % Width == 0 ? MemoryMarshal.Cast<byte, T>(line) : [];
            return text.EndsWith(_lf) ? text[..^1].EndsWith(_cr) ? "\r\n" : "\n" : text.EndsWith(_cr) ? "\r" : "";
        }

        public override string? MostCommon(ReadOnlySpan<byte> bytes, bool isWholeFile)
        {
            (int lf, int crlf, int cr) = CountBreaks(isWholeFile ? MemoryMarshal.Cast<byte, T>(bytes) : WithoutFinalCr(bytes));
            int most = Math.Max(lf, Math.Max(crlf, cr));
            return most == 0 ? null : most == lf ? "\n" : most == crlf ? "\r\n" : "\r";
        }

        private ReadOnlySpan<T> WithoutFinalCr(ReadOnlySpan<byte> bytes)
        {
            ReadOnlySpan<T> text = MemoryMarshal.Cast<byte, T>(bytes);
            return text.EndsWith(_cr) ? text[..^1] : text;
        }

        private (int Lf, int CrLf, int Cr) CountBreaks(ReadOnlySpan<T> text)
        {
            int cr = text.Count(_cr);
            int crlf = cr == 0 ? 0 : text.Count([_cr, _lf]);
            return (text.Count(_lf) - crlf, crlf, cr - crlf);
        }
    }
}
