namespace BerkeleyAccess.Tests.Dump;

/// <summary>Values long enough that a load stores them in parts, where it can.</summary>
internal sealed class LongValueLoadTests : DumpFixture
{
    private const int Length = 7 << 20;

    private static readonly string Long = string.Concat(Enumerable.Range(0, Length / 8).Select(number => $"{number:D8}"));

    [TestCase(false, false, "long")]
    [TestCase(false, true, "old")]
    [TestCase(true, false, "old", "long")]
    [TestCase(true, true, "old")]
    public void A_long_value_of_a_key_that_is_there_is_treated_as_a_short_one(
        bool duplicates, bool noOverwrite, params string[] expected)
    {
        using Db db = Memory(new BTreeInfo { Duplicates = duplicates }, ("k".Bytes(), "old".Bytes()));
        LoadReport report = Load(db, $"k\t{Long}\nl\t{Long}\n", new LoadOptions { NoOverwrite = noOverwrite });

        Assert.That(ValuesOf(db), Is.EqualTo(expected.Append("long")));
        Assert.That((report.Records, report.Collisions), Is.EqualTo((2L, expected.Length == 1 ? 1L : 0L)));
    }

    [Test]
    public void A_long_record_is_stored_whole_and_padded_once([Values] bool isFlat, [Values] bool isFixed)
    {
        RecnoInfo info = new() { FixedLength = isFixed, RecordLength = isFixed ? Length + 3 : 0 };
        using Db db = Db.Open(isFlat ? Folder["records"] : null, OpenFlags.ReadWrite | OpenFlags.Create, info);
        Load(db, $"1\t{Long}\n2\tshort\n3\t{Long}\n");

        Assert.That(ValuesOf(db), Is.EqualTo(new[] { "long", "short", "long" }));
        Assert.That(db.Pairs()[0].Value, Has.Length.EqualTo(isFixed ? Length + 3 : Length));
    }

    private static string[] ValuesOf(Db db)
    {
        db.AssertSound();
        return [.. db.Pairs().Select(pair => pair.Value.Text().TrimEnd(' '))
            .Select(value => value == Long ? "long" : value.Length < 10 ? value : $"{value.Length} other bytes")];
    }
}
