namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Salvages one database of a Sleepycat or Oracle file into a btree, which can hold the records of any type.</summary>
internal sealed class SleepycatSalvager(FileLayout layout) : Salvager(layout.PageSize)
{
    private const uint FirstRoot = 1;

    public static IEnumerable<Salvager> Guesses() =>
        from hasChecksums in FalseAndTrue
        from isBigEndian in FalseAndTrue
        from size in PowersOfTwo(MetaPage.Size)
        select new SleepycatSalvager(new FileLayout(size, new Endianness(isBigEndian), hasChecksums));

    protected override bool Recognizes(uint number, Span<byte> bytes)
    {
        ItemPage page = new(bytes, layout);
        return page.Number == number && page.Type != PageType.Free && page.Type != PageType.Overflow && !page.IsMeta
            && Enum.IsDefined(page.Type) && page.HasValidCounts && layout.HasValidChecksum(bytes)
            && (page.Count == 0
                ? layout.HasChecksums || page.Lowest == bytes.Length
                : page.ItemAt(0).Kind != ItemKind.Invalid && page.OffsetAt(0) >= page.Lowest);
    }

    public override void Run(AccessContext context, Rescue rescue)
    {
        PageReader reader = new(context, layout);
        LeafSalvager pages = new(reader, rescue);
        (uint metaPage, Meta? meta, List<Meta?> others) = Choose(reader, rescue, pages);

        // A root is made right after its meta page, and never moves.
        uint root = meta?.Root ?? (others.Exists(other => other?.Root == metaPage + 1) ? 0 : metaPage + 1);
        DatabaseType type = meta?.Type ?? GuessType(reader, rescue, pages, root);
        BTreeInfo output = new() { Duplicates = meta?.HasDuplicates == true };
        rescue.Begin(output, mayHaveDuplicates: meta is null, keysAreNumbers: type == DatabaseType.Recno);
        if (type == DatabaseType.Hash)
        {
            SalvageBuckets(reader, rescue, pages, meta, others);
            return;
        }

        // A leaf does not record its database, so if other trees are damaged too, an orphan could be theirs.
        PageRole role = type == DatabaseType.Recno ? PageRole.Records : PageRole.Pairs;
        LeafFinder finder = new(rescue, context, page => pages.ReadNode(page, role));
        bool includeOrphans = others.TrueForAll(other => other is not null
            && !(role == PageRole.Records && other.HasDuplicates) && (other.Type != type || finder.ClaimTree(other.Root)));
        foreach ((uint leaf, long before) in finder.Find(root, includeOrphans))
        {
            pages.Salvage(leaf, before);
        }
    }

    /// <summary>Reads the meta pages of the database to salvage and of the file's others. A destroyed one is null.</summary>
    private static (uint Page, Meta? Own, List<Meta?> Others) Choose(PageReader reader, Rescue rescue, LeafSalvager pages)
    {
        Meta? first = ReadMeta(reader, rescue, 0);
        string? name = reader.Context.Options.SubDatabase;
        if (first is { IsCatalog: false } || (first is null && !HasLaterMeta(reader, rescue, pages)))
        {
            return name is null ? (0, first, []) : throw Catalog.None(reader.Context);
        }

        Meta catalog = new() { Root = first?.Root ?? FirstRoot };
        List<(string Name, uint Page)> entries = ReadCatalog(reader, rescue, pages, first);
        if (entries.Count == 0 && name is null)
        {
            // The catalog is lost, so salvage the records of all databases of one type together.
            return (0, null, []);
        }

        int own = entries.FindIndex(entry => entry.Name == name);
        uint page = own >= 0 ? entries[own].Page : throw Catalog.UnknownName(reader.Context, entries.Select(entry => entry.Name));
        entries.RemoveAt(own);
        return (page, ReadMeta(reader, rescue, page),
            [catalog, .. entries.Select(entry => ReadMeta(reader, rescue, entry.Page))]);
    }

    private static List<(string Name, uint Page)> ReadCatalog(PageReader reader, Rescue rescue, LeafSalvager pages, Meta? first)
    {
        List<(string, uint)> entries = [];
        LeafFinder finder = new(rescue, reader.Context, page => pages.ReadNode(page, PageRole.Pairs));
        foreach ((uint number, _) in finder.Find(first?.Root ?? FirstRoot, includeOrphans: false))
        {
            ItemPage leaf = reader.Unchecked(number);
            for (int slot = 0; slot < leaf.Count; slot += 2)
            {
                if (leaf.ItemAt(slot + 1) is { Bytes.Length: sizeof(uint), IsDeleted: false } value)
                {
                    entries.Add((NativePath.Decode(leaf.ItemAt(slot).Bytes), Catalog.PageNumberIn(value.Bytes, reader, first)));
                }
            }
        }

        return entries;
    }

    private static Meta? ReadMeta(PageReader reader, Rescue rescue, uint page)
    {
        try
        {
            return reader.ReadMeta(page);
        }
        catch (DatabaseException damage) when (damage.Error == DbError.Damaged)
        {
            rescue.NoteDamage(page);
            return null;
        }
    }

    private static bool HasLaterMeta(PageReader reader, Rescue rescue, LeafSalvager pages) =>
        PageNumbers(reader, rescue).Any(number => pages.TypeOf(number) is PageType.TreeMeta or PageType.HashMeta);

    private static DatabaseType GuessType(PageReader reader, Rescue rescue, LeafSalvager pages, uint root)
    {
        if (root < reader.PageCount && MethodOf(pages.TypeOf(root)) is { } type)
        {
            return type;
        }

        // Unsorted duplicates use recno's page types, so guess recno only if there are no other leaves.
        Dictionary<PageType, int> counts = PageNumbers(reader, rescue).CountBy(pages.TypeOf).ToDictionary();
        int buckets = counts.GetValueOrDefault(PageType.SortedBucket) + counts.GetValueOrDefault(PageType.UnsortedBucket);
        int leaves = counts.GetValueOrDefault(PageType.PairLeaf);
        return buckets > leaves ? DatabaseType.Hash : leaves > 0 ? DatabaseType.BTree : DatabaseType.Recno;
    }

    private static DatabaseType? MethodOf(PageType type) => type switch
    {
        PageType.KeyBranch or PageType.PairLeaf => DatabaseType.BTree,
        PageType.RecordBranch or PageType.RecordLeaf => DatabaseType.Recno,
        PageType.SortedBucket or PageType.UnsortedBucket => DatabaseType.Hash,
        _ => null,
    };

    /// <summary>Freed pages are marked, so every bucket page is live. Chains only show which database owns it.</summary>
    private static void SalvageBuckets(PageReader reader, Rescue rescue, LeafSalvager pages, Meta? meta, List<Meta?> others)
    {
        SparseBitSet foreign = new(), own = new();
        bool includeOrphans = others.TrueForAll(other =>
            other is not null && (other.Buckets is null || MarkChains(reader, rescue, other, foreign)));
        if (meta is null || !MarkChains(reader, rescue, meta, own))
        {
            rescue.NoteUncountedLoss();
        }

        foreach (uint number in PageNumbers(reader, rescue))
        {
            if ((own.Contains(number) || (includeOrphans && !foreign.Contains(number)))
                && MethodOf(pages.TypeOf(number)) == DatabaseType.Hash)
            {
                pages.Salvage(number, before: 0);
            }
        }
    }

    /// <summary>Marks the pages of all bucket chains. Returns whether every chain is intact.</summary>
    private static bool MarkChains(PageReader reader, Rescue rescue, Meta table, SparseBitSet marks)
    {
        BucketMap buckets = table.Buckets!;
        bool areIntact = true, hasBlankPages = false;
        for (uint bucket = 0; bucket <= buckets.LastBucket; bucket++)
        {
            for (uint number = buckets.PageOf(bucket); number != 0; number = reader.Unchecked(number).Next)
            {
                rescue.Advance();
                if (number >= reader.PageCount || !marks.Add(number) || !reader.IsReadable(number, PageRole.Bucket))
                {
                    rescue.NoteDamage(number);
                    areIntact = false;
                    break;
                }

                hasBlankPages |= reader.Unchecked(number).IsBlank;
            }
        }

        // A blank page is an unused bucket or a wiped one. Only the rest of the file can tell.
        return areIntact && (!hasBlankPages || IsSound(reader, table));
    }

    private static bool IsSound(PageReader reader, Meta table)
    {
        try
        {
            new FileVerifier(reader, report: null).Run(table, rules: default);
            return true;
        }
        catch (DatabaseException fault) when (fault.Error is DbError.Damaged or DbError.WrongFormat or DbError.TooLarge)
        {
            return false;
        }
    }

    private static IEnumerable<uint> PageNumbers(PageReader reader, Rescue rescue)
    {
        for (uint number = 1; number < reader.PageCount; number++)
        {
            reader.Context.Cache.BeginCall();
            rescue.Advance(0);
            yield return number;
        }
    }
}
