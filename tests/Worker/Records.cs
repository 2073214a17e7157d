using System.Text;

namespace BerkeleyAccess.Tests.Worker;

/// <summary>The databases that tests and workers share.</summary>
public enum Kind
{
    BTree,
    ClassicHash,
    LargeHash,
    Recno,
}

/// <summary>Numbered records that each name their generation. A synced state holds one generation throughout.</summary>
public static class Records
{
    public const int Count = 1500;

    public static Db Open(
        Kind kind, string? path, DbOptions? options = null, OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create)
    {
        DbInfo info = kind switch
        {
            Kind.BTree => new BTreeInfo(),
            Kind.ClassicHash => new HashInfo { Format = HashFormat.Classic },
            Kind.LargeHash => new HashInfo { Format = HashFormat.Large },
            _ => new RecnoInfo(),
        };
        return Db.Open(path, flags, info with { CacheSize = 64 << 10 }, options);
    }

    /// <summary>A key for every method: to recno, it is the record's number.</summary>
    public static byte[] Key(int number) => BitConverter.GetBytes(number);

    /// <summary>With a padding of 4,000, the records are more than the storage layer gathers before it writes.</summary>
    public static void Write(Db db, int generation, int padding = 0)
    {
        for (int number = 1; number <= Count; number++)
        {
            db.Put(Key(number), Encoding.ASCII.GetBytes(Value(number, generation) + new string(' ', padding)));
        }
    }

    /// <summary>Reads one record, and throws unless it is whole.</summary>
    public static int GenerationOf(Db db, int number)
    {
        string value = db.TryGet(Key(number), out ReadOnlySpan<byte> bytes) ? Encoding.ASCII.GetString(bytes).TrimEnd() : "";
        return int.TryParse(value.Split(':')[0], out int generation) && value == Value(number, generation)
            ? generation
            : throw new InvalidDataException($"Record {number} is '{value}'.");
    }

    /// <summary>Reads all records, and throws unless they are of one generation.</summary>
    public static int Generation(Db db) =>
        Enumerable.Range(1, Count).Select(number => GenerationOf(db, number)).Distinct().Single();

    private static string Value(int number, int generation) =>
        $"{generation}:{number}:{new string((char)('a' + (generation % 26)), ((number * 31) + (generation * 17)) % 150)}";
}
