using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>One stretch of a source in memory. Reads grow while they follow each other, and are short after a jump.</summary>
internal sealed class ReadBuffer(SourceBytes source, ResultBuffer longRecord)
{
    // From one landmark to the next, with a usual record to spare.
    private const int MinReadLength = OffsetIndex.Spacing + 512;

    // No longer than the largest page: the handle copies arguments up to that size, in case they are an earlier result.
    private const int MaxReadLength = 64 * 1024;

    // Pinned, because records are handed out from here and C callers keep pointers to them.
    private byte[] _bytes = [];
    private int _filled;
    private int _readLength = MinReadLength;

    public long Offset { get; private set; }

    /// <summary>What is in memory from an offset on: perhaps nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> From(long offset)
    {
        long at = offset - Offset;
        return (ulong)at < (ulong)_filled ? _bytes.AsSpan((int)at, _filled - (int)at) : [];
    }

    /// <summary>The bytes from an offset on. They reach <paramref name="wantedEnd"/> if source and room allow.</summary>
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
        return _bytes.AsSpan(0, _filled);
    }

    /// <summary>A range of any length in one piece. It comes back short only if the source ends first.</summary>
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

    /// <summary>Fills the caller's memory, and leaves the buffer as it is. False if the source ends first.</summary>
    public bool TryCopy(long offset, Span<byte> destination)
    {
        ReadOnlySpan<byte> known = From(offset);
        return known.Length >= destination.Length
            ? known[..destination.Length].TryCopyTo(destination)
            : source.Read(destination, offset, offset + destination.Length) == destination.Length;
    }

    public void Invalidate() => _filled = 0;
}
