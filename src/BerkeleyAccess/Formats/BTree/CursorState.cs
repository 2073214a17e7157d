using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>
/// A cursor's position, kept in two forms. Leaf and index track this handle's changes exactly. A copy of the key finds the
/// position again after a rollback or another handle's commit, and among duplicates so does the neighbourhood.
/// </summary>
internal sealed unsafe class CursorState
{
    /// <summary>A key up to this long is copied as a fixed-size block, with no branch on its length.</summary>
    private const int ShortKey = 32;

    private const int MaxKeptKeyBuffer = 1 << 16;

    private byte[] _key = new byte[ShortKey];
    private int _keyLength;

    /// <summary>The index in the <see cref="CursorSet"/>, or -1 while the cursor is not set.</summary>
    public int Slot { get; set; } = -1;

    /// <summary>The pair's leaf. Once the pair is deleted, the leaf of its successor, or 0 if it had none.</summary>
    public uint Leaf { get; set; }

    public int Index { get; set; }

    public bool IsDeleted { get; private set; }

    /// <summary>The file has changed, so leaf and index mean nothing.</summary>
    public bool IsStale { get; private set; }

    /// <summary>Whether the fast path applies: leaf and index point to a live pair.</summary>
    public bool CanStepInLeaf { get; private set; }

    /// <summary>What <see cref="CursorSet.Insertions"/> was when the pair was deleted.</summary>
    public long InsertionsAtDeletion { get; private set; }

    /// <summary>Only with duplicates. It is read at each move and commit, so after a rollback it is often still true.</summary>
    public Neighbourhood? Neighbourhood { get; set; }

    /// <summary>Takes the neighbourhood's place if the commit that is being made succeeds.</summary>
    public Neighbourhood? AtCommit { get; set; }

    /// <summary>Whether the pair has been given a new value since the neighbourhood was read.</summary>
    public bool HasNewValue { get; set; }

    public bool IsSet => Slot >= 0;

    public ReadOnlySpan<byte> Key => _key.AsSpan(0, _keyLength);

    public void MoveTo(LeafPosition position, ReadOnlySpan<byte> key, bool hasDuplicates)
    {
        CopyKey(key);
        (Leaf, Index) = (position.Leaf.Number, position.Index);
        (IsDeleted, IsStale, CanStepInLeaf) = (false, false, true);
        if (!hasDuplicates)
        {
            // Another handle may have made the file anew, without them.
            Neighbourhood = null;
        }
    }

    /// <summary>Stands where another handle's cursor does, to be found again by a search.</summary>
    public void MoveToKey(ReadOnlySpan<byte> key, Neighbourhood? seen)
    {
        CopyKey(key);
        Neighbourhood = seen;
        (Leaf, Index) = (0, 0);
        (IsDeleted, IsStale, CanStepInLeaf) = (false, true, false);
    }

    /// <summary>A stale cursor's pair has been found again.</summary>
    public void Settle(LeafPosition position, Neighbourhood seen)
    {
        seen.Digest = Neighbourhood!.Digest;
        (Leaf, Index, Neighbourhood, HasNewValue) = (position.Leaf.Number, position.Index, seen, false);
        (IsStale, CanStepInLeaf) = (false, true);
    }

    /// <summary>Moves within the leaf to an entry with an inline key. Requires <see cref="CanStepInLeaf"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void StepTo(int index, KeyLeafEntry entry)
    {
        Index = index;
        if (entry.KeySize > ShortKey)
        {
            CopyKey(entry.Key);
            return;
        }

        ref byte key = ref MemoryMarshal.GetArrayDataReference(_key);
        Vector128.Load(entry.KeyStart).StoreUnsafe(ref key);
        Vector128.Load(entry.KeyStart + Vector128<byte>.Count).StoreUnsafe(ref key, (nuint)Vector128<byte>.Count);
        _keyLength = entry.KeySize;
    }

    public void MarkDeleted(long insertions)
    {
        InsertionsAtDeletion = IsDeleted ? InsertionsAtDeletion : insertions;
        (IsDeleted, CanStepInLeaf) = (true, false);
    }

    /// <summary>Completes a neighbourhood that has just been read.</summary>
    public void SetDigest(ulong digest) => (Neighbourhood!.Digest, HasNewValue, AtCommit) = (digest, false, null);

    /// <summary>Another thread may be copying the old neighbourhood, so that is replaced, and not rewritten.</summary>
    public void OnCommitted(FileVersion version)
    {
        if (!IsStale && (AtCommit ?? Neighbourhood) is { } seen)
        {
            seen.Version = version;
            (Neighbourhood, HasNewValue, AtCommit) = (seen, HasNewValue && AtCommit is null, null);
        }
    }

    public void MarkStale() => (IsStale, CanStepInLeaf, AtCommit) = (true, false, null);

    public void Unset() => (Slot, CanStepInLeaf) = (-1, false);

    private void CopyKey(ReadOnlySpan<byte> key)
    {
        if (key.Length > _key.Length || (_key.Length > MaxKeptKeyBuffer && key.Length < _key.Length / 8))
        {
            _key = new byte[Math.Min(key.Length + Math.Clamp(key.Length, ShortKey, MaxKeptKeyBuffer / 2L), Array.MaxLength)];
        }

        key.CopyTo(_key);
        _keyLength = key.Length;
    }
}
