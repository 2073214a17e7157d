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

        SleepycatBTree tree = new(reader, first with { Type = DatabaseType.BTree }, comparer: null);
        ResultBuffer buffer = new();
        for (PairPosition position = tree.StartPosition(Direction.Forward); tree.Move(ref position, Direction.Forward);)
        {
            Item value = tree.ValueAt(position, out uint page);
            yield return value.Bytes.Length == sizeof(uint)
                ? (NativePath.Decode(tree.KeyAt(position, buffer)), PageNumberIn(value.Bytes, reader, first))
                : throw reader.Damaged(page, "a sub-database's entry holds no page number");
        }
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
        if (name is null)
        {
            return first;
        }

        foreach ((string candidate, uint page) in Entries(reader, first))
        {
            if (candidate == name)
            {
                return reader.ReadMeta(page);
            }
        }

        throw first.IsCatalog
            ? UnknownName(reader.Context, Entries(reader, first).Select(entry => entry.Name))
            : None(reader.Context);
    }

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

    private static string Printable(string name) => string.Concat(name.Take(100).Select(c => char.IsControl(c) ? '?' : c));
}
