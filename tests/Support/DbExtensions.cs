using System.Text;

namespace BerkeleyAccess.Tests.Support;

internal static class DbExtensions
{
    /// <summary>The integrity check that ends every test database.</summary>
    public static void AssertSound(this Db db) => Assert.That(db.Verify(), Is.Empty, db.Name);

    public static List<(byte[] Key, byte[] Value)> Pairs(this Db db) => db.All().Pairs();

    public static List<(byte[] Key, byte[] Value)> Pairs(this DbRange range)
    {
        List<(byte[] Key, byte[] Value)> pairs = [];
        foreach ((ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) in range)
        {
            pairs.Add((key.ToArray(), value.ToArray()));
        }

        return pairs;
    }

    public static byte[] Bytes(this string text) => Encoding.UTF8.GetBytes(text);

    public static string Text(this ReadOnlySpan<byte> bytes) => Encoding.UTF8.GetString(bytes);
}
