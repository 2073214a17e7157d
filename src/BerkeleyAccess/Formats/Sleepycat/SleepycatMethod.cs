using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The position of one pair in a database.</summary>
internal struct PairPosition
{
    /// <summary>The key's slot; in a recno tree, the record's.</summary>
    public SlotPosition Entry;

    /// <summary>The record number, or the bucket.</summary>
    public uint Ordinal;

    /// <summary>The value's position in a tree of duplicates. In a set of duplicates, the slot is a byte offset.</summary>
    public SlotPosition Duplicate;
}

/// <summary>
/// The base of the read-only Sleepycat btree, recno and hash methods. Each holds entries, which may be deleted or have several
/// values. A derived class finds entries, and this class finds the pairs in them.
/// </summary>
internal abstract class SleepycatMethod(PageReader reader, Meta meta) : AccessMethod(reader.Context)
{
    private readonly ResultBuffer _sought = new();
    private OverflowChain _lastRead;
    private long? _count;

    public PageReader Reader { get; private set; } = reader;

    public Meta Meta { get; private set; } = meta;

    /// <summary>The version of the file that positions refer to.</summary>
    public FileVersion Version { get; private set; } = reader.Context.Store.Version;

    /// <summary>Whether a key alone says which pairs come before it and which after, in any version of the file.</summary>
    public bool KeysMarkPlaces => Meta is { Type: not DatabaseType.Hash, HasDuplicates: false, Renumbers: false };

    protected internal override bool AllowsDuplicates => Meta.HasDuplicates;

    internal override DatabaseType Type => Meta.Type;

    /// <summary>A buffer for an overflow key that is only compared.</summary>
    private protected ResultBuffer Scratch { get; } = new();

    /// <summary>The position before the first pair or, going backward, after the last.</summary>
    public abstract PairPosition StartPosition(Direction direction);

    /// <summary>Moves to the next pair in a direction. At the end, returns false and leaves the position invalid.</summary>
    public bool Move(ref PairPosition position, Direction direction) =>
        (position.Duplicate.Page != 0 && StepDuplicate(ref position, direction)) || MoveToEntry(ref position, direction);

    /// <summary>Finds a key's first pair. Unless <c>exact</c>, an ordered database falls back to the next key.</summary>
    public bool Find(scoped ReadOnlySpan<byte> key, bool exact, out PairPosition position) =>
        // The key may lie in a frame that the search releases.
        FindPair(_sought.Copy(key), exact, out position);

    public virtual ReadOnlySpan<byte> KeyAt(scoped in PairPosition position, ResultBuffer buffer) =>
        Reader.Load(Reader.ItemAt(Reader.Get(position.Entry.Page), position.Entry.Slot), position.Entry.Page, buffer);

    /// <summary>The item that holds a pair's value, and the page that it is in.</summary>
    public Item ValueAt(scoped in PairPosition position, out uint page)
    {
        page = position.Entry.Page;
        Item item = EntryValue(position, out ItemPage leaf);
        if (item.Kind == ItemKind.DuplicateSet)
        {
            return Reader.MemberAt(leaf, item.Bytes, position.Duplicate.Slot);
        }

        if (item.Kind == ItemKind.DuplicateTree)
        {
            page = position.Duplicate.Page;
            return Reader.ItemAt(Reader.Get(page, PageRole.Duplicates), position.Duplicate.Slot);
        }

        return item;
    }

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        bool found = Find(key, exact: true, out PairPosition position);
        value = found ? Reader.Load(ValueAt(position, out uint page), page, Context.ValueBuffer) : default;
        return found;
    }

    protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        throw SleepycatFormat.ReadOnly(Context);

    protected internal override bool Delete(ReadOnlySpan<byte> key) => throw SleepycatFormat.ReadOnly(Context);

    protected internal override AccessCursor OpenCursor() => new SleepycatCursor(this);

    protected internal override void Reload()
    {
        PageReader reopened = SleepycatFormat.OpenReader(Context);
        Meta chosen = Catalog.Choose(reopened, Meta.IsCatalog ? null : Context.Options.SubDatabase);
        if (chosen.Type != Type)
        {
            throw Context.WrongFormat("another program has replaced it with another kind of database; open it again");
        }

        (Reader, Meta, Version, _lastRead, _count) = (reopened, chosen, Context.Store.Version, default, null);
    }

    protected internal override void Verify(Action<DbFault> report) => new FileVerifier(Reader, report).Run(Meta, GetKeyRules());

    protected internal override long Count() => _count ??= CountPairs();

    // The file's owner cannot open a copy that lacks one of its flags.
    internal override IEnumerable<string> DescribeOtherSettings()
    {
        (string Line, bool Applies)[] settings =
        [
            ("dupsort=1", Meta.SortsDuplicates),
            ("recnum=1", Meta is { Type: DatabaseType.BTree, CountsRecords: true }),
            ("renumber=1", Meta.Renumbers),
            ("chksum=1", Reader.Layout.HasChecksums),
            ($"bt_minkey={Meta.MinKeysPerPage}", Meta.MinKeysPerPage > 2),
        ];
        return settings.Where(setting => setting.Applies).Select(setting => setting.Line);
    }

    internal override DbStatistics Measure() => new FileVerifier(Reader, report: null).Measure(Meta);

    internal override int GetValueLength(ReadOnlySpan<byte> key) =>
        Find(key, exact: true, out PairPosition position) ? Reader.LengthOf(ValueAt(position, out uint page), page) : -1;

    internal override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination)
    {
        if (!Find(key, exact: true, out PairPosition position))
        {
            return -1;
        }

        Item value = ValueAt(position, out uint page);
        if (value.Kind == ItemKind.Inline)
        {
            return base.ReadValue(key, offset, destination);
        }

        int length = Reader.LengthOf(value, page);
        if (!_lastRead.IsOf(value.Page, length))
        {
            _lastRead = new OverflowChain(value.Page, length);
        }

        return _lastRead.Read(Reader, offset, destination);
    }

    /// <summary>Moves to the next entry, whether or not it has a pair.</summary>
    private protected abstract bool StepEntry(ref PairPosition position, Direction direction);

    private protected abstract bool FindPair(ReadOnlySpan<byte> key, bool exact, out PairPosition position);

    private protected abstract KeyRules GetKeyRules();

    private protected bool MoveToEntry(ref PairPosition position, Direction direction)
    {
        while (StepEntry(ref position, direction))
        {
            if (MoveToFirstValue(ref position, direction))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Moves to an entry's first value in the direction of travel. Returns false if it has none.</summary>
    private protected bool MoveToFirstValue(ref PairPosition position, Direction direction)
    {
        Item item = EntryValue(position, out _);
        position.Duplicate = default;
        if (item.IsDeleted)
        {
            return false;
        }

        if (item.Kind == ItemKind.DuplicateTree)
        {
            position.Duplicate = Reader.StartPosition(new Tree(item.Page, PageRole.Duplicates), direction);
            return StepDuplicate(ref position, direction);
        }

        if (item.Kind == ItemKind.DuplicateSet)
        {
            position.Duplicate.Page = position.Entry.Page;
        }

        return true;
    }

    private long CountPairs()
    {
        long count = 0;
        for (PairPosition position = StartPosition(Direction.Forward); Move(ref position, Direction.Forward); Cache.BeginCall())
        {
            count++;
        }

        return count;
    }

    private bool StepDuplicate(ref PairPosition position, Direction direction)
    {
        Item item = EntryValue(position, out ItemPage leaf);
        if (item.Kind == ItemKind.DuplicateSet)
        {
            // Only hash tables have sets, and their cursors only go forward.
            position.Duplicate.Slot += Reader.MemberAt(leaf, item.Bytes, position.Duplicate.Slot).SizeInPage;
            return position.Duplicate.Slot < item.Bytes.Length;
        }

        Tree duplicates = new(item.Page, PageRole.Duplicates);
        while (Reader.Step(duplicates, ref position.Duplicate, direction))
        {
            if (!Reader.ItemAt(Reader.Get(position.Duplicate.Page), position.Duplicate.Slot).IsDeleted)
            {
                return true;
            }
        }

        return false;
    }

    private Item EntryValue(scoped in PairPosition position, out ItemPage leaf)
    {
        ItemPage page = Reader.Get(position.Entry.Page);
        leaf = page;
        return Reader.ItemAt(page, position.Entry.Slot + page.Stride - 1);
    }
}
