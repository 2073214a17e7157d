using System.IO.Hashing;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>What a handle can say of a record without reading the file.</summary>
internal enum Peeked
{
    Unknown,
    PastTheEnd,
    Found,
}

/// <summary>
/// Hashes of a cursor's record and of those around it, from before another's change. A record has no key but its number, so only
/// they can show that the number still names it.
/// </summary>
/// <remarks>They are taken from what is left in memory when the change is noticed, so a scan pays nothing for them.</remarks>
internal sealed class NearbyRecords
{
    private const int Reach = 8;
    private const ulong Absent = 0, TooLongToPeek = 1;

    // The cursor's record is in the middle.
    private readonly ulong[] _hashes = new ulong[(2 * Reach) + 1];

    /// <summary>One that is found nowhere.</summary>
    public static NearbyRecords Unknown { get; } = new();

    public static NearbyRecords Around(RecnoMethod method, long index)
    {
        // Without the next record, a twin that has moved up into the place of a deleted record could pass for it.
        if (method.Peek(index, out _) != Peeked.Found || method.Peek(index + 1, out _) == Peeked.Unknown)
        {
            return Unknown;
        }

        NearbyRecords around = new();
        for (long at = Math.Max(index - Reach, 0); at <= index + Reach; at++)
        {
            bool isKnown = method.Peek(at, out ReadOnlySpan<byte> record) == Peeked.Found;
            around._hashes[at - index + Reach] = isKnown ? Hash(record) : Absent;
        }

        return around;
    }

    /// <summary>Whether these records are now around an index, and would not fit as well a little way off.</summary>
    public bool IsAround(RecnoMethod method, long index)
    {
        if (this == Unknown)
        {
            return false;
        }

        Span<ulong> now = stackalloc ulong[(4 * Reach) + 1];
        for (int slot = 0; slot < now.Length; slot++, method.Context.Cache.BeginCall())
        {
            now[slot] = HashOf(method, index - (2 * Reach) + slot);
        }

        for (int shift = -Reach; shift <= Reach; shift++)
        {
            if (Fits(now[(Reach + shift)..], mayOverhang: shift != 0) != (shift == 0))
            {
                return false;
            }
        }

        return true;
    }

    private static ulong Hash(ReadOnlySpan<byte> record) => Math.Max(XxHash3.HashToUInt64(record), TooLongToPeek + 1);

    private static ulong HashOf(RecnoMethod method, long index) =>
        index >= 0 && method.LengthOf(index) > PageSizes.Max ? TooLongToPeek
        : index >= 0 && method.TryRead(index, out ReadOnlySpan<byte> record) ? Hash(record)
        : Absent;

    private bool Fits(ReadOnlySpan<ulong> now, bool mayOverhang)
    {
        for (int slot = 0; slot < _hashes.Length; slot++)
        {
            if (_hashes[slot] != Absent && _hashes[slot] != now[slot] && !(mayOverhang && now[slot] == Absent && slot != Reach))
            {
                return false;
            }
        }

        return true;
    }
}
