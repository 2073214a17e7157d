using BerkeleyAccess.Formats.Recno;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// The recno tree of Berkeley DB 3.0 and later. A number that a put has skipped has no record, and unless the tree renumbers,
/// neither has one that was deleted. A deleted item keeps its place.
/// </summary>
internal sealed class SleepycatRecno(PageReader reader, Meta meta, RecnoInfo info)
    : SleepycatMethod(reader, meta, info), INumberedRecords
{
    private readonly ResultBuffer _padded = new();
    private TreeSearch _search = new(reader, comparer: null);
    private TreeEditor? _editor;

    public OpenCursors Cursors { get; } = new();

    protected internal override bool IsOrdered => true;

    protected internal override bool AllowsDuplicates => false;

    private static Item Absent => Item.Inline([]) with { IsDeleted = true };

    private TreeEditor Editor => _editor ??=
        new TreeEditor(Items, TreeRules.For(Reader.Layout, Meta.MinKeysPerPage, isCounted: true, shortensKeys: false));

    /// <summary>The slot with so many before it, or the end of the last leaf.</summary>
    public SlotPosition SlotAt(long index) => _search.ByIndex(Meta.Tree, index, path: null);

    public bool TryGetItem(SlotPosition slot, out Item record)
    {
        ItemPage leaf = Reader.Get(slot.Page);
        record = slot.Slot >= leaf.Count ? Absent
            : leaf.TryGetInline(slot.Slot, out ReadOnlySpan<byte> bytes) ? Item.Inline(bytes)
            : Reader.ItemAt(leaf, slot.Slot);
        return !record.IsDeleted;
    }

    public bool Put(long index, ReadOnlySpan<byte> value, bool overwrite)
    {
        value = Padded(value);
        if (index >= LastRecordNumber())
        {
            Insert(index, value);
            return true;
        }

        bool exists = Locate(index, out _);
        if (exists && !overwrite)
        {
            return false;
        }

        Items.Release(Editor.Path.Leaf.Page, Editor.Path.Leaf.Slot);
        Editor.Replace(Editor.Store(value));
        AddToCount(exists ? 0 : 1);
        return true;
    }

    public bool Delete(long index)
    {
        if (!Locate(index, out _))
        {
            return false;
        }

        Items.Release(Editor.Path.Leaf.Page, Editor.Path.Leaf.Slot);
        AddToCount(-1);
        if (Meta.Renumbers)
        {
            Editor.Remove();
            Cursors.OnShifted(index, isInsert: false);
        }
        else
        {
            Editor.Replace(Absent);
        }

        return true;
    }

    public void InsertRecord(uint number, ReadOnlySpan<byte> value)
    {
        uint last = LastRecordNumber();
        if (number <= last && !Meta.Renumbers)
        {
            throw Context.Invalid("its records keep their numbers, so none can be inserted; it was made without Renumber");
        }

        Insert(number - 1, last < uint.MaxValue ? Padded(value) : throw Context.TooLarge($"it has {last} records already"));
    }

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        Put(IndexOf(key), value, overwrite);

    protected internal override bool Delete(ReadOnlySpan<byte> key) => Delete(IndexOf(key));

    protected internal override void Clear()
    {
        base.Clear();
        if (Meta.Renumbers)
        {
            Cursors.OnCleared();
        }
    }

    protected internal override AccessCursor OpenCursor()
    {
        RecordCursor cursor = new(this);
        Cursors.Add(cursor);
        return cursor;
    }

    protected internal override int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        IndexOf(left).CompareTo(IndexOf(right));

    protected internal override void Reload()
    {
        _editor = null;
        base.Reload();
        _search = new TreeSearch(Reader, comparer: null);
    }

    internal override void AfterCommit() => Cursors.OnCommitted();

    internal override void AfterRollback() => Cursors.OnRolledBack();

    internal override void BeforeReload() => Cursors.BeforeReload();

    internal override void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        if (Meta.RecordLength != 0 || !Locate(IndexOf(key), out Item record) || record.Kind != ItemKind.Overflow)
        {
            base.Append(key, tail);
            return;
        }

        Editor.Replace(Items.Extend(record, Editor.Path.Leaf.Page, tail));
    }

    private protected override KeyRules GetKeyRules() => default;

    private protected override bool FindValue(scoped ReadOnlySpan<byte> key, out Item value, out uint page)
    {
        SlotPosition slot = SlotAt(IndexOf(key));
        page = slot.Page;
        return TryGetItem(slot, out value);
    }

    private protected override long CountPairs()
    {
        long count = 0;
        SlotPosition slot = Reader.StartPosition(Meta.Tree, Direction.Forward);
        while (Reader.Step(Meta.Tree, ref slot, Direction.Forward))
        {
            count += TryGetItem(slot, out _) ? 1 : 0;
        }

        return count;
    }

    private static long IndexOf(ReadOnlySpan<byte> key) => BitConverter.ToUInt32(key) - 1L;

    private bool Locate(long index, out Item record) => TryGetItem(_search.ByIndex(Meta.Tree, index, Editor.Path), out record);

    private void Insert(long index, ReadOnlySpan<byte> value)
    {
        long count = LastRecordNumber();
        for (long skipped = count; skipped < index; skipped++, Cache.BeginCall())
        {
            Locate(skipped, out _);
            Editor.Insert(Absent, []);
        }

        Locate(index, out _);
        Editor.Insert(Editor.Store(value), []);
        AddToCount(1);
        if (index < count)
        {
            Cursors.OnShifted(index, isInsert: true);
        }
    }

    private ReadOnlySpan<byte> Padded(ReadOnlySpan<byte> value)
    {
        if (Meta.RecordLength == 0 || value.Length == Meta.RecordLength)
        {
            return value;
        }

        // A damaged length must not make a huge record.
        if (Meta.RecordLength > Reader.Layout.PageSize
            && TryGetItem(SlotAt(0), out Item first) && first.Length != Meta.RecordLength)
        {
            throw Reader.Damaged(Meta.Page, $"records should have {Meta.RecordLength} bytes, but the first has {first.Length}");
        }

        Context.CheckItemLength(Meta.RecordLength);
        Span<byte> record = value.Length < Meta.RecordLength
            ? _padded.Reserve((int)Meta.RecordLength)
            : throw Context.Invalid($"its records have {Meta.RecordLength} bytes, and this one has {value.Length}");
        value.CopyTo(record);
        record[value.Length..].Fill(Meta.Pad);
        return record;
    }
}
