using System.Text;
using System.Text.Json;

namespace BerkeleyAccess.Tests.Dump;

internal sealed class RoundTripTests : DumpFixture
{
    [TestCaseSource(nameof(Writable))]
    public void Any_bytes_and_the_order_of_duplicates_survive(DumpFormat format)
    {
        foreach (int seed in Cases.Seeds(150))
        {
            // Small databases put each kind of key on the first line, where the format is recognised.
            using Db original = Memory(new BTreeInfo { Duplicates = true }, AwkwardPairs(seed, seed % 10 == 0 ? 400 : 1));
            using Db copy = Memory(new BTreeInfo { Duplicates = true });

            DbDump.Load(copy, new Trickle(Dump(original, format), most: seed), Naming(format));

            Assert.That(Hex(copy), Is.EqualTo(Hex(original)), $"seed {seed}");
        }
    }

    [TestCaseSource(nameof(Writable))]
    public void Keys_and_values_longer_than_any_buffer_survive(DumpFormat format)
    {
        byte[] awkward = [.. AwkwardPairs(1, 30_000).SelectMany(pair => pair.Value)];
        byte[] binary = [.. Enumerable.Repeat(awkward, 1 + (1_200_000 / awkward.Length)).SelectMany(bytes => bytes)];
        byte[] text = new StringBuilder().Insert(0, "q😀é\\\r日", 100_000).ToString().Bytes();
        using Db original = Memory(null, (awkward, binary), ("text".Bytes(), text), ("z".Bytes(), []));
        using Db copy = Memory();

        byte[] dump = Dump(original, format);
        Load(copy, dump, new() { Format = format });

        Assert.That(Hex(copy).SequenceEqual(Hex(original)));
        if (format is DumpFormat.Text or DumpFormat.Tsv or DumpFormat.JsonLines)
        {
            Assert.That(dump.AsSpan().Count("q😀é"u8), Is.EqualTo(100_000), "no character is cut where a page ends");
        }
    }

    [Test]
    public void A_huge_value_passes_through_in_pieces()
    {
        const int Length = 48 << 20;
        using (StreamWriter text = new(Folder["dump"]))
        {
            text.Write("big\t");
            string block = string.Concat(Enumerable.Range(0, 1024).Select(i => $"{i:d4}"));
            for (int i = 0; i < Length / block.Length; i++)
            {
                text.Write(block);
            }

            text.Write('\n');
        }

        using Db db = Db.Open(Folder["big.db"], OpenFlags.ReadWrite | OpenFlags.Create, new BTreeInfo { CacheSize = 1 << 20 },
            new() { Durability = Durability.ProcessKill });
        using FileStream input = File.OpenRead(Folder["dump"]), output = File.Create(Folder["again"]);

        long before = GC.GetAllocatedBytesForCurrentThread();
        DbDump.Load(db, input);
        DbDump.Write(db, output, DumpFormat.Tsv);
        long allocated = GC.GetAllocatedBytesForCurrentThread() - before;

        output.Close();
        Assert.That(allocated, Is.LessThan(Length / 2));
        Assert.That(File.ReadAllBytes(Folder["again"]).AsSpan().SequenceEqual(File.ReadAllBytes(Folder["dump"])));
        db.AssertSound();
    }

    [TestCase(false, "new,old")]
    [TestCase(true, "new")]
    public void A_huge_value_respects_the_values_that_its_key_has(bool noOverwrite, string expected)
    {
        string huge = new('x', 5 << 20);
        using Db db = Memory(new BTreeInfo { Duplicates = true });

        Load(db, $"k\tnew\nk\told{huge}\n", new() { NoOverwrite = noOverwrite });

        Assert.That(string.Join(',', Lines(db).Select(line => line[2..].Replace(huge, ""))), Is.EqualTo(expected));
    }

    [TestCase(DumpFormat.Text, "naïve 😀\n日本語\\09\\\\\n")]
    [TestCase(DumpFormat.Tsv, "naïve 😀\t日本語\\t\\\\\n")]
    [TestCase(DumpFormat.JsonLines, "{\"key\":\"naïve 😀\",\"value\":\"日本語\\t\\\\\"}\n")]
    public void Text_stays_readable(DumpFormat format, string expected)
    {
        using Db db = Memory(null, ("naïve 😀".Bytes(), "日本語\t\\".Bytes()));

        Assert.That(Dump(db, format).AsSpan().Text(), Is.EqualTo(expected));
    }

    [Test]
    public void Another_json_parser_finds_the_same_bytes()
    {
        using Db db = Memory(null, AwkwardPairs(3, 500));
        static string Member(JsonElement line, string name) => Convert.ToHexString(line.TryGetProperty(name, out JsonElement text)
            ? text.GetString().Bytes()
            : line.GetProperty(name + "_base64").GetBytesFromBase64());

        IEnumerable<string> parsed = Dump(db, DumpFormat.JsonLines).AsSpan().Text().TrimEnd('\n').Split('\n')
            .Select(line => JsonDocument.Parse(line).RootElement)
            .Select(line => $"{Member(line, "key")} {Member(line, "value")}");

        Assert.That(parsed, Is.EqualTo(Hex(db)));
    }

    [TestCaseSource(nameof(Writable))]
    public void Numbered_records_survive(DumpFormat format)
    {
        using Db original = Memory(new RecnoInfo());
        using Db copy = Memory(new RecnoInfo());
        uint number = 0;
        foreach ((_, byte[] value) in AwkwardPairs(5, 300))
        {
            original.Put(++number, [.. value.Where(b => b != '\n')]);
        }

        Load(copy, Dump(original, format), Naming(format));

        Assert.That(Hex(copy), Has.Length.EqualTo(300).And.EqualTo(Hex(original)));
    }

    [Test]
    public void A_new_file_takes_its_type_and_layout_from_the_dump()
    {
        using Db tree = Memory(new BTreeInfo { Duplicates = true, PageSize = 1024 }, AwkwardPairs(1, 50));
        using Db table = Memory(new HashInfo(), AwkwardPairs(1, 50));

        using Db newTree = LoadFile(Dump(tree), name: "tree");
        using Db newTable = LoadFile(Dump(table), name: "table");

        Assert.That(newTree.Info, Is.InstanceOf<BTreeInfo>().With.Property("PageSize").EqualTo(1024));
        Assert.That(Hex(newTree), Is.EqualTo(Hex(tree)));
        Assert.That(newTable.Type, Is.EqualTo(DatabaseType.Hash));
        Assert.That(Hex(newTable), Is.EquivalentTo(Hex(table)));
    }

    private static LoadOptions Naming(DumpFormat format) => new() { Format = format == DumpFormat.Text ? format : null };
}
