using BerkeleyAccess.Tests.Formats;
using BerkeleyAccess.Tests.Sleepycat;

namespace BerkeleyAccess.Tests.Costs;

/// <summary>A column of the table of costs: a kind of database. <c>LaterType</c> is its type for <c>db_load</c>.</summary>
internal sealed record Subject(string Column, DbInfo Info, string LaterType = null)
{
    private const int PageSize = 1024, ValueLength = 100;

    public static Subject[] All { get; } =
    [
        new("Btree", new BTreeInfo { PageSize = PageSize }),
        new("Duplicates", new BTreeInfo { PageSize = PageSize, Duplicates = true }),
        new("1.85 hash", new HashInfo { BucketSize = PageSize, Format = HashFormat.Classic }),
        new("Large hash", new HashInfo { BucketSize = PageSize, Format = HashFormat.Large, Seed = 1 }),
        new("Lines", new RecnoInfo()),
        new("Fixed", new RecnoInfo { FixedLength = true, RecordLength = ValueLength }),
        new("Recno tree", new RecnoInfo { PageSize = PageSize, PathIsTree = true }),
        new("Later btree", new BTreeInfo(), "btree"),
        new("Later hash", new HashInfo(), "hash"),
        new("Later recno", new RecnoInfo(), "recno"),
    ];

    public static byte[] Value(int number) => $"{number}".PadRight(ValueLength, '.').Bytes();

    /// <summary>Keys ascend with their numbers, from 1. With duplicates, all pairs have one key.</summary>
    public byte[] Key(int number) => Info switch
    {
        RecnoInfo => BitConverter.GetBytes(number),
        BTreeInfo { Duplicates: true } => "key".Bytes(),
        _ => $"{number:d8}{(uint)number * 0x9E3779B1:x8}".Bytes(),
    };

    public void Create(string path, int count)
    {
        var pairs = Enumerable.Range(1, count).Select(number => (Key(number), Value(number)));
        if (LaterType is null)
        {
            Samples.Create(path, Info, pairs);
        }
        else
        {
            Db53.Load(path, LaterType, pairs, $"db_pagesize={PageSize} {(LaterType == "recno" ? "renumber=1" : "")}");
        }

        Assert.That(Samples.Read(path, Info), Has.Count.EqualTo(count));
    }

    public override string ToString() => Column;
}
