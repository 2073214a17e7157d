using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>The order of a tree's keys, wherever they lie. Callers' functions run here and nowhere else.</summary>
/// <remarks>A branch's entry has its key where a leaf's has, so both are read as <see cref="KeyLeafEntry"/>.</remarks>
internal sealed unsafe class KeyOrder(TreeFile file, KeyComparer? comparer, KeyPrefix? prefix)
{
    private readonly ResultBuffer _bigKey = new();

    public bool IsBytewise { get; } = comparer is null;

    public int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        comparer is null ? left.SequenceCompareTo(right) : comparer(left, right);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Compare(ReadOnlySpan<byte> key, KeyLeafEntry entry) =>
        entry.HasBigKey ? CompareWithChain(key, entry.KeyChain)
        : comparer is null ? ByteOrdering.Compare(key, entry.KeyStart, entry.KeySize)
        : comparer(key, entry.Key);

    /// <summary>An entry's key: in its page, or else read into a buffer.</summary>
    public ReadOnlySpan<byte> KeyOf(KeyLeafEntry entry, ResultBuffer buffer) =>
        entry.HasBigKey ? file.Chains.Read(entry.KeyChain, buffer) : entry.Key;

    /// <summary>The shortest known key that is above one key and not above the next; or that key, if they are the same.</summary>
    public ReadOnlySpan<byte> ShortestSeparator(ReadOnlySpan<byte> lesser, ReadOnlySpan<byte> greater)
    {
        if (prefix is null)
        {
            return comparer is null ? greater[..Math.Min(lesser.CommonPrefixLength(greater) + 1, greater.Length)] : greater;
        }

        // A wrong answer would make pairs unreachable for good, and checking it costs two comparisons for each split.
        int length = prefix(lesser, greater);
        bool isValid = length >= 0 && length < greater.Length
            && Compare(lesser, greater[..length]) < 0 && Compare(greater[..length], greater) <= 0;
        return isValid ? greater[..length] : greater;
    }

    private int CompareWithChain(ReadOnlySpan<byte> key, Chain chain) =>
        comparer is null ? file.Chains.Compare(key, chain) : comparer(key, file.Chains.Read(chain, _bigKey));
}
