using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>Reads what a <see cref="FieldWriter"/> wrote, and checks every length.</summary>
internal ref struct FieldReader(ReadOnlySpan<byte> bytes, Db db)
{
    public ReadOnlySpan<byte> Rest { get; private set; } = bytes;

    public static DatabaseException Damaged(Db db, string fault) =>
        new(DbError.Damaged, $"{db.Name}: the search index is damaged: {fault}. Build it again from its documents.");

    public long Number()
    {
        long number = 0;
        for (int index = 0; index < Math.Min(Rest.Length, 9); index++)
        {
            number |= (long)(Rest[index] & 0x7F) << (7 * index);
            if (Rest[index] < 0x80)
            {
                Rest = Rest[(index + 1)..];
                return number;
            }
        }

        throw Damaged(db, "a number is cut short");
    }

    public int NumberBelow(int limit) =>
        Number() is long number && number < limit ? (int)number : throw Damaged(db, "a number is too large");

    /// <summary>Reads a count of items that follow. Each takes at least a byte, which bounds the count.</summary>
    public int Count() =>
        Number() is long count && count <= Rest.Length ? (int)count : throw Damaged(db, "a record is cut short");

    public string Text() => Encoding.UTF8.GetString(Utf8());

    public ReadOnlySpan<byte> Utf8()
    {
        int length = Count();
        ReadOnlySpan<byte> text = Rest[..length];
        Rest = Rest[length..];
        return text;
    }
}
