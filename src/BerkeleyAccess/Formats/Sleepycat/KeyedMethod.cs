namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// A btree or a hash table. They differ in how they find a key's entry, and not in what they do with its values.
/// </summary>
internal abstract class KeyedMethod(PageReader reader, Meta meta, DbInfo info) : SleepycatMethod(reader, meta, info)
{
    private readonly ResultBuffer _editedKey = new();
    private TreeSearch? _valueSearch;
    private PairEditor? _editor;

    /// <summary>The open cursors among unsorted duplicates. All others find their place again by a search.</summary>
    public List<KeyedCursor> CountingCursors { get; } = [];

    public bool SortsValues => Meta is { HasDuplicates: true, SortsDuplicates: true };

    public TreeSearch ValueSearch => _valueSearch ??= new TreeSearch(Reader, Settings.CompareValues);

    public PairEditor Editor => _editor ??= new PairEditor(NewEntryEditor(), ValueSearch, SortsValues);

    private protected KeyComparer ValueOrder => Settings.CompareValues ?? KeyRules.ByBytes;

    /// <summary>Finds a key's first slot. All its values may be deleted.</summary>
    public abstract bool FindEntry(scoped ReadOnlySpan<byte> key, out SlotPosition entry);

    public ReadOnlySpan<byte> KeyAt(SlotPosition entry, ResultBuffer buffer) =>
        Reader.Load(Reader.ItemAt(Reader.Get(entry.Page), entry.Slot), entry.Page, buffer);

    /// <summary>Inserts a value before the one that the <see cref="Editor"/> has chosen.</summary>
    /// <param name="value">The value.</param>
    /// <param name="precedesGap">Whether it comes before a cursor whose value was deleted at that place.</param>
    public void InsertChosen(ReadOnlySpan<byte> value, bool precedesGap)
    {
        ReadOnlySpan<byte> key = KeyForCursors();
        Editor.Insert(value);
        AddToCount(1);
        Tell(key, new ValueShift(ValueChange.Inserted, Editor.Index, precedesGap));
    }

    public void RemoveChosen()
    {
        ReadOnlySpan<byte> key = KeyForCursors();
        Editor.Remove();
        AddToCount(-1);
        Tell(key, new ValueShift(ValueChange.Removed, Editor.Index));
    }

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        Store(key, value, overwrite, goesLast: false);

    protected internal override bool Delete(ReadOnlySpan<byte> key)
    {
        if (!Editor.Locate(key) || !Editor.Values.TryStart(Direction.Forward, out _))
        {
            return false;
        }

        ReadOnlySpan<byte> stored = KeyForCursors();
        AddToCount(Editor.Values is { IsTree: false, InPage: 1 } ? -1 : null);
        Editor.RemoveAll();
        Tell(stored, new ValueShift(ValueChange.AllRemoved));
        return true;
    }

    protected internal override void Clear()
    {
        _editor = null;
        RemoveEntries();
        AddToCount(null);
        CountingCursors.ForEach(static cursor => cursor.OnShifted(cursor.Key, new ValueShift(ValueChange.AllRemoved)));
    }

    protected internal override AccessCursor OpenCursor() => new KeyedCursor(this, NewWalk());

    protected internal override void Reload()
    {
        (_editor, _valueSearch) = (null, null);
        base.Reload();
    }

    protected internal override void Flush()
    {
        foreach (KeyedCursor cursor in CountingCursors)
        {
            Cache.BeginCall();
            cursor.BeforeCommit();
        }
    }

    internal override void AfterCommit() => CountingCursors.ForEach(static cursor => cursor.AfterCommit());

    internal override bool PutLast(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) =>
        Store(key, value, overwrite: true, goesLast: true);

    internal override void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        if (!Editor.Locate(key) || !Editor.Values.TryStart(Direction.Forward, out ValuePosition first))
        {
            Put(key, tail, overwrite: true);
            return;
        }

        if (SortsValues)
        {
            throw Context.Invalid("a sorted duplicate cannot grow; delete it, and put another");
        }

        Editor.Choose(first.Index);
        Editor.Extend(tail);
    }

    private protected abstract EntryEditor NewEntryEditor();

    private protected abstract KeyWalk NewWalk();

    private protected virtual void RemoveEntries() => base.Clear();

    private protected override bool FindValue(scoped ReadOnlySpan<byte> key, out Item value, out uint page)
    {
        value = default;
        page = 0;
        return FindEntry(key, out SlotPosition entry) && FirstValueAt(entry, out value, out page);
    }

    private protected bool TryLoadFirstValue(SlotPosition entry, out ReadOnlySpan<byte> value)
    {
        bool isFound = FirstValueAt(entry, out Item item, out uint page);
        value = isFound ? Reader.Load(item, page, Context.ValueBuffer) : default;
        return isFound;
    }

    private protected override long CountPairs()
    {
        const Direction Forward = Direction.Forward;
        KeyWalk walk = NewWalk();
        long count = 0;
        for (bool more = walk.Start(Forward, out SlotPosition entry); more; more = walk.Step(Forward, ref entry))
        {
            ValueList values = new(Reader, entry);
            for (bool isLive = values.TryStart(Forward, out ValuePosition at); isLive; isLive = values.Move(ref at, Forward))
            {
                count++;
            }

            Cache.BeginCall();
        }

        return count;
    }

    private bool FirstValueAt(SlotPosition entry, out Item value, out uint page)
    {
        ValueList values = new(Reader, entry);
        page = 0;
        bool isFound = values.TryStart(Direction.Forward, out ValuePosition first);
        value = isFound ? values.ItemAt(first, out page) : default;
        return isFound;
    }

    private bool Store(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite, bool goesLast)
    {
        PairEditor editor = Editor;
        if (!editor.Locate(key))
        {
            editor.Entries.Add(key, value);
            editor.Entries.Finish();
            AddToCount(1);
            Tell(key, new ValueShift(ValueChange.Inserted, 0, PrecedesGap: !goesLast));
            return true;
        }

        if (!overwrite && editor.Values.TryStart(Direction.Forward, out _))
        {
            return false;
        }

        bool isReplacing = SortsValues ? editor.Choose(value) : !Meta.HasDuplicates;
        if (!SortsValues)
        {
            editor.Choose(goesLast && Meta.HasDuplicates ? editor.Values.Count : 0);
        }

        if (!isReplacing)
        {
            InsertChosen(value, precedesGap: !goesLast);
            return true;
        }

        bool wasDeleted = editor.IsChosenDeleted;
        if (SortsValues && !wasDeleted)
        {
            return false;
        }

        editor.Replace(value);
        AddToCount(wasDeleted ? 1 : 0);
        return true;
    }

    /// <summary>The located key as it is stored, which is how cursors know it.</summary>
    private ReadOnlySpan<byte> KeyForCursors() =>
        CountingCursors.Count == 0 ? [] : _editedKey.Copy(KeyAt(Editor.Entries.Entry, _editedKey));

    private void Tell(ReadOnlySpan<byte> key, ValueShift shift)
    {
        foreach (KeyedCursor cursor in CountingCursors)
        {
            cursor.OnShifted(key, shift);
        }
    }
}
