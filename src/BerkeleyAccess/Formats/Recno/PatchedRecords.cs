using System.Runtime.CompilerServices;
using BerkeleyAccess.Pool;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>
/// The records of a flat file with a handle's edits. Only the edited records are in the tree, and the patches say where they go.
/// <code>
/// source   | kept | removed | kept |       | kept ...
/// records  | kept |  added  | kept | added | kept ...
/// tree            |  added  |      | added |
/// </code>
/// </summary>
internal sealed class PatchedRecords(RecordSource source, RecordTree tree, PageCache cache, long cacheSize)
{
    private readonly PatchMap _patches = new();

    // A patch takes about 64 bytes, which cannot spill. So they use an eighth of the given cache size, or else 64 MiB.
    private readonly int _maxPatches = cacheSize > 0 ? (int)Math.Clamp(cacheSize / 512, 1 << 12, 1 << 24) : 1 << 20;

    public PatchMap Patches => _patches;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryRead(long index, out ReadOnlySpan<byte> record)
    {
        if (!_patches.IsInTree(index, out long at))
        {
            return source.TryRead(at, out record);
        }

        record = tree.Read(at);
        return true;
    }

    public Peeked Peek(long index, out ReadOnlySpan<byte> record) =>
        _patches.IsInTree(index, out long at) ? tree.Peek(at, out record) : source.Peek(at, out record);

    public long CountUpTo(long limit)
    {
        if (limit <= _patches.EditedEnd)
        {
            return limit;
        }

        long gained = _patches.Total.Added - _patches.Total.Removed;
        return Math.Max(source.CountUpTo(limit - gained) + gained, _patches.EditedEnd);
    }

    public int LengthOf(long index) => _patches.IsInTree(index, out long at) ? tree.LengthOf(at) : source.LengthOf(at);

    public int Read(long index, int offset, Span<byte> destination) =>
        _patches.IsInTree(index, out long at) ? tree.Read(at, offset, destination) : source.Read(at, offset, destination);

    public bool TryAppend(long index, ReadOnlySpan<byte> tail) =>
        _patches.IsInTree(index, out long at) && tree.TryAppend(at, tail);

    public void Insert(long index, ReadOnlySpan<byte> record)
    {
        LimitPatches(index);
        Store(index, record, removed: 0);
    }

    public void Replace(long index, ReadOnlySpan<byte> record)
    {
        if (_patches.IsInTree(index, out long at))
        {
            tree.Replace(at, record);
            return;
        }

        LimitPatches(index);
        Store(index, record, removed: 1);
    }

    public void Delete(long index)
    {
        if (_patches.IsInTree(index, out long at))
        {
            tree.Delete(at);
            _patches.Change(index, removed: 0, added: -1);
            return;
        }

        LimitPatches(index);
        cache.HasChangeBegun = true;
        _patches.Change(index, removed: 1, added: 0);
    }

    public void DeleteAll()
    {
        long count = source.CountUpTo(long.MaxValue);
        Revert();
        _patches.Change(0, removed: count, added: 0);
    }

    /// <summary>Forgets all edits.</summary>
    public void Revert()
    {
        tree.Clear();
        _patches.Clear();
    }

    /// <summary>Makes the tree hold every record, in one patch.</summary>
    public void CopyAllToTree(long count)
    {
        CopyToTree(0, count);
        if (_patches.Count > 1)
        {
            Patch total = _patches.Total;
            cache.HasChangeBegun = true;
            _patches.Clear();
            _patches.Change(0, total.Removed, total.Added);
        }
    }

    /// <summary>The source has been given the tree's records. Keeps them in the tree all the same.</summary>
    public void KeepOver(List<Splice> written)
    {
        _patches.Clear();
        long extraRecords = 0;
        foreach (Splice splice in written)
        {
            long inSource = splice.NewEnd.Index - splice.NewStart.Index;
            _patches.Change(splice.NewStart.Index - extraRecords, removed: inSource, added: splice.TreeRecords);
            extraRecords += inSource - splice.TreeRecords;
        }
    }

    private void Store(long index, ReadOnlySpan<byte> record, long removed)
    {
        tree.Insert(_patches.TreeRecordsBefore(index), record);
        _patches.Change(index, removed, added: 1);
    }

    /// <summary>When there is no room for another patch, extends the one before an index up to it.</summary>
    private void LimitPatches(long index)
    {
        if (_patches.Count >= _maxPatches)
        {
            CopyToTree(_patches.KeptStartAt(index), index);
        }
    }

    private void CopyToTree(long index, long end)
    {
        while (index < end)
        {
            if (_patches.IsInTree(index, out long at))
            {
                index = _patches.KeptStartAt(index);
                continue;
            }

            Store(index++, source.TryRead(at, out ReadOnlySpan<byte> record) ? record : throw source.Conflict(), removed: 1);
            cache.BeginCall();
        }
    }
}
