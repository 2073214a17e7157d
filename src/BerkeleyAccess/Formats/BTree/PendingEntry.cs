using System.Runtime.CompilerServices;
using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>A pair to be stored in a leaf, with the size of its entry and which of its items need overflow chains.</summary>
internal readonly ref struct PendingEntry
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public PendingEntry(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, int inlineLimit)
    {
        Key = key;
        Value = value;
        int keySize = key.Length, valueSize = value.Length;
        if ((long)keySize + valueSize > inlineLimit)
        {
            // Searches read the key, so it stays in the leaf if moving the value out is enough.
            if (keySize > inlineLimit - Math.Min(valueSize, Chain.Size))
            {
                (Big, keySize) = (Big.Key, Chain.Size);
            }

            if (valueSize > inlineLimit - keySize)
            {
                (Big, valueSize) = (Big | Big.Value, Chain.Size);
            }
        }

        Size = KeyLeafEntry.SizeFor(keySize, valueSize);
    }

    public ReadOnlySpan<byte> Key { get; }

    public ReadOnlySpan<byte> Value { get; }

    public Big Big { get; }

    public int Size { get; }
}
