using CsCheck;

namespace BerkeleyAccess.Tests.Collections;

public class TupleCodecTests
{
    private static readonly string[] Texts =
        [null, "", "\0", "\0\0", "\0\u0001", "\u0001", "a", "a\0", "a\0b", "ann", "anna", "é"];

    [Test]
    public void Tuples_sort_part_by_part_with_null_first()
    {
        Gen<int?> number = Gen.OneOfConst<int?>(null, int.MinValue, -1, 0, 255, int.MaxValue);
        Gen.Select(Gen.OneOfConst(Texts), number, Gen.OneOfConst(Texts), Gen.Enum<DayOfWeek>()).Array[2].Check(3000, pair =>
        {
            var ((a1, a2, a3, a4), (b1, b2, b3, b4)) = (pair[0], pair[1]);
            int[] orders = [string.CompareOrdinal(a1, b1), Nullable.Compare(a2, b2), string.CompareOrdinal(a3, b3), a4 - b4];
            int order = Key((a1, (a2, a3), a4)).AsSpan().SequenceCompareTo(Key((b1, (b2, b3), b4)));
            Assert.That(Math.Sign(order), Is.EqualTo(Math.Sign(orders.FirstOrDefault(part => part != 0))));
            ComesBack((a1, (a2, a3), a4));
        });
    }

    [Test]
    public void Every_built_in_type_can_be_a_part_and_be_nullable()
    {
        AsPart(true, 'x', (sbyte)-1);
        AsPart((byte)1, (short)-2, (ushort)3);
        AsPart(-4, 5u, -6L);
        AsPart(7UL, Int128.MinValue, UInt128.MaxValue);
        AsPart((Half)1.5, -2.5f, double.NaN);
        AsPart(1.5m, Guid.AllBitsSet, TimeSpan.MinValue);
        AsPart(TimeOnly.MaxValue, DateOnly.MaxValue, DateTime.MaxValue);
        AsPart(DateTimeOffset.MaxValue, DayOfWeek.Friday, (1, "nested"));
        ComesBack((new byte[] { 0, 255, 0, 1, 0 }, (byte[])null, Array.Empty<byte>(), 4));
        ComesBack((1, 2, 3, 4, 5));
        ComesBack((1, 2, 3, 4, 5, 6, "7"));
        Assert.Throws<NotSupportedException>(() => DbCodec.ForKey<(int, Uri)>());
        Assert.Throws<NotSupportedException>(() => DbCodec.ForKey<(int, int, int, int, int, int, int, int)>());
    }

    [Test]
    public void Equal_keys_have_equal_bytes_and_values_are_exact()
    {
        Assert.That(Key((1.0m, (double?)-0.0)), Is.EqualTo(Key((1m, (double?)0.0))));
        IDbCodec<(decimal?, int)> values = DbCodec.ForValue<(decimal?, int)>();
        Assert.That(values.Decode(CodecTests.Encode(values, (1.500m, 0))).Item1.Value.Scale, Is.EqualTo(3));
        Assert.Throws<ArgumentException>(() => Key(("\uD800", 1)));
    }

    [Test]
    public void The_bytes_do_not_change() => Assert.That(
        Convert.ToHexString(Key(("a\0", (string)null, (short?)1, (int?)null, (true, "")))),
        Is.EqualTo("6100FF0001" + "0000" + "018001" + "00" + "01" + "0001"));

    [Test]
    public void Any_bytes_are_a_tuples_own_or_give_InvalidDataException() =>
        Gen.OneOfConst<byte>(0, 0, 1, 1, 97, 255).Array[0, 8].Check(2000, bytes =>
        {
            try
            {
                Assert.That(Key(DbCodec.ForKey<(string, byte?)>().Decode(bytes)), Is.EqualTo(bytes));
            }
            catch (InvalidDataException)
            {
            }
        });

    [Test]
    public void A_range_matches_whole_leading_parts([Values] bool isHash)
    {
        using Scratch scratch = new();
        using (var orders = DbDictionary.Open<(string Name, long Year, int Number), int?>(
            scratch["a.db"], info: isHash ? new HashInfo() : null))
        {
            var keys = (from name in Texts from year in new[] { -1, 255, long.MaxValue } select (name, year, 7)).ToList();
            keys.ForEach(key => orders[key] = null);
            foreach (string name in Texts)
            {
                Assert.That(orders.Prefix(name).Select(pair => pair.Key), Is.EquivalentTo(keys.Where(key => key.name == name)));
                Assert.That(orders.Prefix(name, 255).Single().Key.Number, Is.EqualTo(7));
            }

            Assert.That(orders.Prefix("an"), Is.Empty);
            Assert.That(isHash || orders.Prefix("ann").Reverse().First().Key == ("ann", long.MaxValue, 7));
        }

        using Db db = Db.Open(scratch["a.db"]);
        db.AssertSound();
    }

    [Test]
    public void A_range_refuses_parts_that_the_keys_cannot_have()
    {
        using var days = DbDictionary.Open<(byte, DayOfWeek?), int>(null);
        (days[(1, null)], days[(1, DayOfWeek.Monday)]) = (1, 2);
        Assert.That((days.Prefix(1, null).Single().Value, days.Prefix(1L, DayOfWeek.Monday).Single().Value), Is.EqualTo((1, 2)));
        Action[] wrong =
        [
            () => days.Prefix("1"), () => days.Prefix(256), () => days.Prefix(null), () => days.Prefix(1, 1),
            () => days.Prefix(1, null, 1),
        ];
        foreach (Action range in wrong)
        {
            Assert.That(Assert.Throws<ArgumentException>(() => range()).Message, Does.StartWith("Keys of type (byte, int?)"));
        }
    }

    [Test]
    public void A_range_is_refused_with_a_comparer_or_another_codec()
    {
        using var compared = DbDictionary.Open<(int, int), int>(null, comparer: Comparer<(int, int)>.Default);
        using var filtered = DbDictionary.Open<(int, int), int>(
            null, keys: DbCodec.ForKey<(int, int)>().Filtered(DbFilter.Brotli()));
        Assert.That(Fails.With(DbError.InvalidArgument, () => compared.Prefix(1)).Message, Does.Contain("comparer"));
        Assert.That(Fails.With(DbError.InvalidArgument, () => filtered.Prefix(1)).Message, Does.Contain("key codec"));
    }

    private static byte[] Key<T>(T key) => CodecTests.Encode(DbCodec.ForKey<T>(), key);

    private static void AsPart<T1, T2, T3>(T1 first, T2 second, T3 third)
        where T1 : struct
        where T2 : struct
        where T3 : struct
    {
        ComesBack((first, second, third, (T1?)first, (T2?)second, (T3?)third));
        ComesBack((T2?)second);
        ComesBack((T3?)null);
    }

    private static void ComesBack<T>(T value)
    {
        Assert.That(DbCodec.ForKey<T>().Decode(Key(value)), Is.EqualTo(value));
        Assert.That(DbCodec.ForValue<T>().Decode(CodecTests.Encode(DbCodec.ForValue<T>(), value)), Is.EqualTo(value));
    }
}
