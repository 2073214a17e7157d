using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>Buffers one range of a source. Reads grow while access is sequential, and are short after a seek.</summary>
internal sealed class ReadBuffer(SourceBytes source, SourceChanges changes, ResultBuffer longRecord)
{
    // Covers the distance between two entries of the offset index, plus a typical record.
    private const int MinReadLength = OffsetIndex.Spacing + 512;

    // At most the largest page size: the handle copies arguments only up to that size, in case they point into this buffer.
    private const int MaxReadLength = 64 * 1024;

    // Pinned, because records are handed out from here and C callers keep pointers to them.
    private byte[] _bytes = [];
    private int _filled;
    private int _readLength = MinReadLength;

    public long Offset { get; private set; }

    /// <summary>The buffered bytes from an offset on, which may be none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> From(long offset)
    {
        long at = offset - Offset;
        return (ulong)at < (ulong)_filled ? _bytes.AsSpan((int)at, _filled - (int)at) : [];
    }

    /// <summary>The bytes from an offset on, up to at least <paramref name="wantedEnd"/> if source and buffer allow.</summary>
    public ReadOnlySpan<byte> Read(long offset, long wantedEnd)
    {
        ReadOnlySpan<byte> known = From(offset);
        if (offset + known.Length >= wantedEnd)
        {
            return known;
        }

        bool isSequential = _filled > 0 && offset >= Offset && offset <= Offset + _filled;
        long length = Math.Max(isSequential ? _readLength * 2 : MinReadLength, wantedEnd - offset);
        _readLength = (int)Math.Min(length, MaxReadLength);
        if (_bytes.Length < _readLength)
        {
            int size = _readLength > MinReadLength ? MaxReadLength : MinReadLength;
            _bytes = GC.AllocateUninitializedArray<byte>(size, pinned: true);
        }

        _filled = 0;
        Offset = offset;
        _filled = source.Read(_bytes.AsSpan(0, _readLength), offset, wantedEnd);
        changes.OnRead(offset, _bytes.AsSpan(0, _filled));
        return _bytes.AsSpan(0, _filled);
    }

    /// <summary>Reads a range of any length as one span, which is short only if the source ends first.</summary>
    public ReadOnlySpan<byte> ReadWhole(long offset, int length)
    {
        if (length <= MaxReadLength)
        {
            ReadOnlySpan<byte> bytes = Read(offset, offset + length);
            return bytes[..Math.Min(length, bytes.Length)];
        }

        Span<byte> buffer = longRecord.Reserve(length);
        return buffer[..source.Read(buffer, offset, offset + length)];
    }

    /// <summary>Fills the destination without changing the buffer. Returns false if the source ends first.</summary>
    public bool TryCopy(long offset, Span<byte> destination)
    {
        ReadOnlySpan<byte> known = From(offset);
        return known.Length >= destination.Length
            ? known[..destination.Length].TryCopyTo(destination)
            : source.Read(destination, offset, offset + destination.Length) == destination.Length;
    }

    public void Invalidate() => _filled = 0;
}
