using System.Buffers;
using System.Text.Json.Serialization;
using CsCheck;

namespace BerkeleyAccess.Tests.Collections;

public partial class CodecTests
{
    private enum Level : short
    {
        Low = -300,
        Middle = 0,
        High = 300,
    }

    [Test]
    public void Integer_keys_sort_as_numbers()
    {
        KeepsOrder(Gen.SByte, sbyte.MinValue, (sbyte)-1, (sbyte)0, sbyte.MaxValue);
        KeepsOrder(Gen.Byte, byte.MinValue, byte.MaxValue);
        KeepsOrder(Gen.Short, short.MinValue, short.MaxValue);
        KeepsOrder(Gen.UShort, ushort.MinValue, ushort.MaxValue);
        KeepsOrder(Gen.Int, int.MinValue, -1, 0, 1, int.MaxValue);
        KeepsOrder(Gen.UInt, uint.MinValue, uint.MaxValue);
        KeepsOrder(Gen.Long, long.MinValue, -1, 0, long.MaxValue);
        KeepsOrder(Gen.ULong, ulong.MinValue, ulong.MaxValue);
        KeepsOrder(Gen.Select(Gen.ULong, Gen.ULong, (high, low) => new Int128(high, low)), Int128.MinValue, -1, Int128.MaxValue);
        KeepsOrder(Gen.Select(Gen.ULong, Gen.ULong, (high, low) => new UInt128(high, low)), UInt128.MaxValue);
        KeepsOrder(Gen.Enum<Level>());
        KeepsOrder(Gen.Bool);
        KeepsOrder(Gen.Char, char.MaxValue);
    }

    [Test]
    public void Floating_point_keys_sort_as_CompareTo_does()
    {
        double[] edges = [double.NaN, -double.NaN, double.NegativeInfinity, -double.Epsilon, -0.0, 0, double.PositiveInfinity];
        KeepsOrder(Gen.Long.Select(BitConverter.Int64BitsToDouble), edges);
        KeepsOrder(Gen.Int.Select(BitConverter.Int32BitsToSingle), Array.ConvertAll(edges, edge => (float)edge));
        KeepsOrder(Gen.Short.Select(BitConverter.Int16BitsToHalf), Array.ConvertAll(edges, edge => (Half)edge));
    }

    [Test]
    public void Decimal_keys_sort_as_numbers_whatever_their_scale() => KeepsOrder(
        Gen.Select(
            Gen.Int, Gen.Int, Gen.Int, Gen.Bool, Gen.Byte[0, 28], (a, b, c, sign, scale) => new decimal(a, b, c, sign, scale)),
        [decimal.MinValue, -1.00m, -1m, -1e-28m, 0m, -0.00m, 1e-28m, 1m, 1.0m, 1.5m, 9.9m, 10m, 1e28m, decimal.MaxValue]);

    [Test]
    public void Guid_and_time_keys_sort_as_their_types()
    {
        DateTimeOffset noon = new(2001, 2, 3, 12, 0, 0, TimeSpan.Zero);
        KeepsOrder(Gen.Guid, Guid.Empty, Guid.AllBitsSet);
        KeepsOrder(Gen.DateTime, DateTime.MinValue, DateTime.MaxValue, noon.DateTime, noon.UtcDateTime);
        KeepsOrder(Gen.DateTimeOffset, DateTimeOffset.MaxValue, noon, noon.ToOffset(TimeSpan.FromHours(-5)));
        KeepsOrder(Gen.TimeSpan, TimeSpan.MinValue, TimeSpan.Zero);
        KeepsOrder(Gen.DateOnly, DateOnly.MinValue, DateOnly.MaxValue);
        KeepsOrder(Gen.TimeOnly, TimeOnly.MinValue, TimeOnly.MaxValue);
    }

    [Test]
    public void Values_keep_what_equality_ignores()
    {
        Assert.That(RoundTrip(1.500m).Scale, Is.EqualTo(3));
        Assert.That(double.IsNegative(RoundTrip(-0.0)));
        Assert.That(BitConverter.DoubleToInt64Bits(RoundTrip(BitConverter.Int64BitsToDouble(-2))), Is.EqualTo(-2));
        Assert.That(
            RoundTrip(new DateTimeOffset(2001, 2, 3, 4, 5, 6, TimeSpan.FromMinutes(-210))).TotalOffsetMinutes,
            Is.EqualTo(-210));
        foreach (DateTimeKind kind in Enum.GetValues<DateTimeKind>())
        {
            DateTime time = RoundTrip(DateTime.SpecifyKind(DateTime.MaxValue, kind));
            Assert.That((time.Ticks, time.Kind), Is.EqualTo((DateTime.MaxValue.Ticks, kind)));
        }
    }

    [Test]
    public void The_bytes_of_the_built_in_codecs_do_not_change()
    {
        Assert.That(Hex(DbCodec.ForKey<int>(), -2), Is.EqualTo("7FFFFFFE"));
        Assert.That(Hex(DbCodec.ForKey<uint>(), 258u), Is.EqualTo("00000102"));
        Assert.That(Hex(DbCodec.ForKey<double>(), 1.0), Is.EqualTo("BFF0000000000000"));
        Assert.That(Hex(DbCodec.ForKey<decimal>(), 1m), Is.EqualTo("800001C0204FCE5E3E25026110000000"));
        Assert.That(Hex(DbCodec.ForValue<decimal>(), -1.50m), Is.EqualTo("80020000000000000000000000000096"));
        Assert.That(Hex(DbCodec.ForKey<Guid>(), new("00112233-4455-6677-8899-aabbccddeeff")), Does.StartWith("0011223344556677"));
        Assert.That(Hex(DbCodec.ForValue<DateTime>(), new(1, DateTimeKind.Utc)), Is.EqualTo("0000000000000005"));
        Assert.That(Hex(DbCodec.ForValue<DateTimeOffset>(), new(1, TimeSpan.Zero)), Is.EqualTo("80000000000000018000"));
        Assert.That(Hex(DbCodec.NulTerminatedUtf8, "é"), Is.EqualTo("C3A900"));
    }

    [Test]
    public void Strings_that_would_not_come_back_are_refused()
    {
        Assert.That(RoundTrip("\uFEFFa\0😀"), Is.EqualTo("\uFEFFa\0😀"));
        Assert.Throws<ArgumentException>(() => Encode(DbCodec.Utf8, "a\uD800"));
        Assert.Throws<ArgumentException>(() => Encode(DbCodec.NulTerminatedUtf8, "a\0b"));
        Assert.Throws<ArgumentNullException>(() => Encode(DbCodec.Utf8, null));
        Assert.Throws<InvalidDataException>(() => DbCodec.Utf8.Decode([0x61, 0xFF]));
        Assert.Throws<InvalidDataException>(() => DbCodec.NulTerminatedUtf8.Decode("a"u8));
    }

    [Test]
    public void Any_bytes_decode_or_give_InvalidDataException() => Gen.Byte.Array[16].Check(200, bytes =>
    {
        Decodes<decimal>(bytes);
        Decodes<DateTime>(bytes[..8]);
        Decodes<DateTimeOffset>(bytes[..10]);
        Decodes<DateOnly>(bytes[..4]);
        Decodes<TimeOnly>(bytes[..8]);
        Assert.Throws<InvalidDataException>(() => DbCodec.ForValue<int>().Decode(bytes));
    });

    [Test]
    public void Json_keeps_records_and_refuses_what_it_could_not_read_back()
    {
        IDbCodec<Person> codec = DbCodec.Json(People.Default.Person);
        Person zoe = new("Zoë \"😀\"", new Person("Ann", null));
        Assert.That(codec.Decode(Encode(codec, zoe)), Is.EqualTo(zoe));
        Assert.Throws<ArgumentException>(() => Encode(codec, new Person("\"😀\uDC00", null)));
        Assert.Throws<ArgumentException>(() => Encode(codec, Enumerable.Range(0, 70).Aggregate(zoe, (boss, _) => new("", boss))));
        Assert.Throws<InvalidDataException>(() => codec.Decode("{"u8));
    }

    [Test]
    public void A_type_with_no_codec_says_what_to_pass() =>
        Assert.That(Assert.Throws<NotSupportedException>(() => DbCodec.ForValue<Person>()).Message, Does.Contain("DbCodec.Json"));

    internal static byte[] Encode<T>(IDbCodec<T> codec, T value)
    {
        ArrayBufferWriter<byte> output = new();
        codec.Encode(value, output);
        return output.WrittenSpan.ToArray();
    }

    private static string Hex<T>(IDbCodec<T> codec, T value) => Convert.ToHexString(Encode(codec, value));

    private static T RoundTrip<T>(T value) => DbCodec.ForValue<T>().Decode(Encode(DbCodec.ForValue<T>(), value));

    private static void Decodes<T>(byte[] bytes)
    {
        foreach (IDbCodec<T> codec in new[] { DbCodec.ForKey<T>(), DbCodec.ForValue<T>() })
        {
            try
            {
                codec.Decode(bytes);
            }
            catch (InvalidDataException error)
            {
                Assert.That(error.Message, Does.StartWith("it "));
            }
        }
    }

    private static void KeepsOrder<T>(Gen<T> generator, params T[] edges) => generator.Array[60].Check(4, random =>
    {
        IDbCodec<T> codec = DbCodec.ForKey<T>();
        T[] keys = [.. random.Concat(edges).Order()];
        foreach (T key in keys)
        {
            Assert.That(Comparer<T>.Default.Compare(codec.Decode(Encode(codec, key)), key), Is.Zero, $"{key}");
            Assert.That(Comparer<T>.Default.Compare(RoundTrip(key), key), Is.Zero, $"{key}");
        }

        foreach ((T less, T more) in keys.Zip(keys.Skip(1)))
        {
            int order = Encode(codec, less).AsSpan().SequenceCompareTo(Encode(codec, more));
            Assert.That(Math.Sign(order), Is.EqualTo(Math.Sign(Comparer<T>.Default.Compare(less, more))), $"{less}, {more}");
        }
    });

    internal sealed record Person(string Name, Person? Boss);

    [JsonSerializable(typeof(Person))]
    internal sealed partial class People : JsonSerializerContext;
}
