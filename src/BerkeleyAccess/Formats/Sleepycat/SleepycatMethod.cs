namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>What the btree, recno and hash methods share: the file, its description, and reading a value.</summary>
internal abstract class SleepycatMethod(PageReader reader, Meta meta, DbInfo info)
    : AccessMethod(reader.Context), ISleepycatDatabase
{
    private ItemStore? _items;
    private (OverflowChain Chain, long Stamp) _lastRead;
    private long? _count;

    public PageReader Reader { get; private set; } = reader;

    public Meta Meta { get; private set; } = meta;

    /// <summary>Counts the rollbacks and the commits of other handles, whose changes no cursor was told of.</summary>
    public long Reloads { get; private set; }

    /// <summary>Advances with every change, after which a page and slot that were noted mean nothing.</summary>
    public long Stamp => Cache.ChangeCount + Reloads;

    /// <summary>The way to every change.</summary>
    public ItemStore Items => _items ??= OpenItems();

    public bool IsCatalog => Meta.IsCatalog;

    protected internal override bool AllowsDuplicates => Meta.HasDuplicates;

    internal override DatabaseType Type => Meta.Type;

    internal override DbFormat Format => Type == DatabaseType.Hash ? DbFormat.SleepycatHash : DbFormat.SleepycatBTree;

    internal override bool CanGoBackwards => true;

    /// <summary>What the caller gave.</summary>
    private protected SleepycatSettings Settings { get; } = info.Sleepycat ?? new SleepycatSettings();

    public bool RemoveSubDatabase(string name) => Catalog.Remove(this, name);

    public DbInfo InfoForCompactCopy(DbInfo? given) => CompactCopy.InfoFor(this, (given as HashInfo)?.Hash);

    public void RequireNumbers()
    {
        if (!Meta.CountsRecords)
        {
            throw Context.Invalid("its pairs have no numbers; create a btree with SleepycatSettings.RecordNumbers");
        }
    }

    protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        bool isFound = FindValue(key, out Item item, out uint page);
        value = isFound ? Reader.Load(item, page, Context.ValueBuffer) : default;
        return isFound;
    }

    protected internal override void Reload()
    {
        (Reloads, _items, _count) = (Reloads + 1, null, null);
        PageReader reopened = SleepycatFormat.OpenReader(Context);
        Meta chosen = Catalog.Choose(reopened, Meta.IsCatalog ? null : Context.Options.SubDatabase);
        if (!chosen.IsOfSameKindAs(Meta))
        {
            throw Context.WrongFormat("another program has replaced it with another kind of database; open it again");
        }

        (Reader, Meta) = (reopened, chosen);
    }

    protected internal override void Verify(Action<DbFault> report) =>
        new FileVerifier(Reader, report).Run(Meta, Settings.AreFunctionsUnknown ? default : GetKeyRules());

    protected internal override long Count() => _count ??= CountPairs();

    protected internal override void Clear()
    {
        _count = null;
        Items.FreeContents(Meta.Tree, Meta.Root);
        Items.Pages.Format(Meta.Root, Meta.LeafType, ItemPage.LeafLevel);
    }

    internal override DbInfo Describe(DbInfo opened) => Meta.Describe(opened, Reader.Layout);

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

    internal override uint LastRecordNumber()
    {
        RequireNumbers();
        return (uint)Reader.RecordsOf(Reader.Get(Meta.Root, Meta.Tree.Role));
    }

    internal override int GetValueLength(ReadOnlySpan<byte> key) =>
        FindValue(key, out Item value, out uint page) ? Reader.LengthOf(value, page) : -1;

    internal override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination)
    {
        if (!FindValue(key, out Item value, out uint page))
        {
            return -1;
        }

        if (value.Kind == ItemKind.Inline)
        {
            return value.Bytes.CopyPart(offset, destination);
        }

        int length = Reader.LengthOf(value, page);
        if (_lastRead.Stamp != Stamp || !_lastRead.Chain.IsOf(value.Page, length))
        {
            _lastRead = (new OverflowChain(value.Page, length), Stamp);
        }

        return _lastRead.Chain.Read(Reader, offset, destination);
    }

    /// <summary>Keeps the count up, so that it need not be taken again. Null means a change of unknown size.</summary>
    private protected void AddToCount(long? pairs) => _count += pairs;

    /// <summary>Finds the item of a key's first value, and the page that it is in.</summary>
    private protected abstract bool FindValue(scoped ReadOnlySpan<byte> key, out Item value, out uint page);

    private protected abstract long CountPairs();

    private protected abstract KeyRules GetKeyRules();

    private ItemStore OpenItems()
    {
        // Another program may have replaced the file since it was opened.
        SleepycatFormat.RequireWritableVersion(Context.Name, Meta);
        return new ItemStore(new PageWriter(Reader));
    }
}
