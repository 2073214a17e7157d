using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>Compares keys, inline or in overflow chains. Only this class calls the user's comparer and prefix function.</summary>
/// <remarks>Branch and leaf entries have the key at the same offset, so both are read as <see cref="KeyLeafEntry"/>.</remarks>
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

    /// <summary>Whether a failure in a search may have come from the user's comparer, and not from reading the file.</summary>
    public bool MayBeComparers(Exception failure) =>
        comparer is not null && failure is not (DatabaseException or StaleReadException or OutOfMemoryException);

    /// <summary>An entry's key: in its page, or else read into a buffer.</summary>
    public ReadOnlySpan<byte> KeyOf(KeyLeafEntry entry, ResultBuffer buffer) =>
        entry.HasBigKey ? file.Chains.Read(entry.KeyChain, buffer) : entry.Key;

    /// <summary>A short key above <c>lesser</c> and at most <c>greater</c>. For equal keys, returns <c>greater</c>.</summary>
    public ReadOnlySpan<byte> ShortestSeparator(ReadOnlySpan<byte> lesser, ReadOnlySpan<byte> greater)
    {
        if (prefix is null)
        {
            return comparer is null ? greater[..Math.Min(lesser.CommonPrefixLength(greater) + 1, greater.Length)] : greater;
        }

        // Check the user's answer: a wrong one would make pairs unreachable, and the check costs two comparisons per split.
        int length = prefix(lesser, greater);
        bool isValid = length >= 0 && length < greater.Length
            && Compare(lesser, greater[..length]) < 0 && Compare(greater[..length], greater) <= 0;
        return isValid ? greater[..length] : greater;
    }

    private int CompareWithChain(ReadOnlySpan<byte> key, Chain chain) =>
        comparer is null ? file.Chains.Compare(key, chain) : comparer(key, file.Chains.Read(chain, _bigKey));
}
