using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>Finds the indexes of a tag among a page's tags, 32 at a time. The 31 bytes after them must be readable.</summary>
internal ref struct TagMatches(ReadOnlySpan<byte> tags, byte tag)
{
    public const int GroupSize = 32;

    private readonly ReadOnlySpan<byte> _tags = tags;
    private int _group = -GroupSize;
    private uint _matches;

    /// <summary>Sets a bit for each of 32 bytes that equals a tag.</summary>
    public static uint MatchOneByOne(ref byte group, byte tag)
    {
        uint matches = 0;
        for (int i = 0; i < GroupSize; i++)
        {
            matches |= (Unsafe.Add(ref group, i) == tag ? 1u : 0) << i;
        }

        return matches;
    }

    /// <inheritdoc cref="MatchOneByOne"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint MatchByVectors(ref byte group, byte tag) =>
        Vector128.Equals(Vector128.LoadUnsafe(ref group), Vector128.Create(tag)).ExtractMostSignificantBits()
        | (Vector128.Equals(Vector128.LoadUnsafe(ref group, 16), Vector128.Create(tag)).ExtractMostSignificantBits() << 16);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool MoveNext(out int index)
    {
        while (_matches == 0)
        {
            _group += GroupSize;
            if (_group >= _tags.Length)
            {
                index = 0;
                return false;
            }

            ref byte group = ref Unsafe.Add(ref MemoryMarshal.GetReference(_tags), _group);
            _matches = Vector128.IsHardwareAccelerated ? MatchByVectors(ref group, tag) : MatchOneByOne(ref group, tag);
        }

        index = _group + BitOperations.TrailingZeroCount(_matches);
        _matches &= _matches - 1;
        return index < _tags.Length;
    }
}
