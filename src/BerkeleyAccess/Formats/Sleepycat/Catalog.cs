using System.Buffers.Binary;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The sub-databases of a file: a btree from each name to the number of its meta page.</summary>
internal static class Catalog
{
    public static IEnumerable<(string Name, uint MetaPage)> Entries(PageReader reader, Meta first)
    {
        if (!first.IsCatalog)
        {
            yield break;
        }

        Tree tree = new(first.Root, PageRole.Pairs);
        ResultBuffer buffer = new();
        for (SlotPosition at = reader.StartPosition(tree, Direction.Forward); reader.Step(tree, ref at, Direction.Forward);)
        {
            ItemPage leaf = reader.Get(at.Page);
            Item name = reader.ItemAt(leaf, at.Slot), value = reader.ItemAt(leaf, at.Slot + 1);
            if (!value.IsDeleted)
            {
                string text = NativePath.Decode(reader.Load(name, at.Page, buffer));
                yield return value.Length == sizeof(uint)
                    ? (text, PageNumberIn(reader.Load(value, at.Page, buffer), reader, first))
                    : throw reader.Damaged(at.Page, "a sub-database's entry holds no page number");
            }
        }
    }

    /// <summary>Creates a sub-database, whose name is not in the catalog yet.</summary>
    public static Meta Add(PageReader reader, Meta first, string name, DbInfo info)
    {
        SleepycatFormat.RequireWritable(reader, first);
        SleepycatBTree catalog = new(reader, first, new BTreeInfo());
        Meta added = NewDatabase.CreateWithin(catalog.Items.Pages, info, info.Sleepycat?.Version ?? first.Version);
        Span<byte> number = stackalloc byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32BigEndian(number, added.Page);
        catalog.Put(NativePath.BytesOf(name), number, overwrite: true);
        return added;
    }

    /// <summary>Removes a sub-database, and frees all its pages. Returns false if there is no such name.</summary>
    public static bool Remove(SleepycatMethod catalog, string name)
    {
        (PageReader reader, ItemStore items) = (catalog.Reader, catalog.Items);
        if (Find(reader, catalog.Meta, name) is not { } meta)
        {
            return false;
        }

        SleepycatFormat.RequireWritable(reader, meta);
        if (!catalog.Delete(NativePath.BytesOf(name)))
        {
            throw reader.Damaged(catalog.Meta.Root, "the names of the sub-databases are out of order");
        }

        if (meta.Buckets is { } buckets)
        {
            FreeBuckets(items, buckets);
        }
        else
        {
            items.FreeTree(meta.Tree);
        }

        items.Pages.Free(meta.Page);
        return true;
    }

    /// <summary>
    /// The number is big-endian, but version 7 wrote it in the file's order. <c>db_upgrade</c> leaves it so, which shows as a
    /// number beyond the file. <c>first</c> is null if page 0 is lost.
    /// </summary>
    public static uint PageNumberIn(ReadOnlySpan<byte> entry, PageReader reader, Meta? first)
    {
        uint number = BinaryPrimitives.ReadUInt32BigEndian(entry);
        return first?.Version == 7 || number >= reader.PageCount ? reader.Layout.Integers.U32(entry, 0) : number;
    }

    /// <summary>The meta page of the named sub-database, or page 0 if the name is null.</summary>
    public static Meta Choose(PageReader reader, string? name)
    {
        Meta first = reader.ReadMeta(0);
        return name is null ? first
            : Find(reader, first, name) ?? throw (first.IsCatalog
                ? UnknownName(reader.Context, Entries(reader, first).Select(entry => entry.Name))
                : None(reader.Context));
    }

    public static Meta? Find(PageReader reader, Meta first, string name) => Entries(reader, first)
        .Where(entry => entry.Name == name).Select(entry => reader.ReadMeta(entry.MetaPage)).FirstOrDefault();

    public static DatabaseException None(AccessContext context) =>
        context.Invalid($"it has no sub-databases, so there is none named '{context.Options.SubDatabase}'");

    public static DatabaseException UnknownName(AccessContext context, IEnumerable<string> names)
    {
        const int MaxShown = 20;
        string[] some = [.. names.Take(MaxShown + 1)];
        string list = string.Join(", ", some.Select((name, i) => i < MaxShown ? $"'{Printable(name)}'" : "..."));
        string problem = context.Options.SubDatabase is { } requested
            ? $"it has no sub-database '{requested}'"
            : "it holds sub-databases";
        return context.Invalid($"{problem}; choose one with DbOptions.SubDatabase or --database: [{list}]");
    }

    private static void FreeBuckets(ItemStore items, BucketMap buckets)
    {
        PageReader reader = items.Pages.Reader;
        for (uint bucket = 0; bucket <= buckets.LastBucket; bucket++)
        {
            Tree chain = reader.ChainOf(buckets, bucket);
            items.FreeBucket(chain);
            items.Pages.Free(chain.Root);
        }

        foreach (uint page in buckets.ReservedPages(reader.PageCount))
        {
            reader.RequireUnusedBucket(page);
            items.Pages.Free(page);
        }
    }

    private static string Printable(string name) => string.Concat(name.Take(100).Select(c => char.IsControl(c) ? '?' : c));
}
