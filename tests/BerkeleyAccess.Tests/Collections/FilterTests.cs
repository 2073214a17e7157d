using System.Buffers;
using System.IO.Compression;

namespace BerkeleyAccess.Tests.Collections;

public class FilterTests
{
    [Test]
    public void Filters_store_in_order_and_fetch_in_reverse()
    {
        IDbCodec<string> codec = DbCodec.Utf8.Filtered(new Suffix('1'), new Suffix('2').Then(new Suffix('3')));
        Assert.That(CodecTests.Encode(codec, "a"), Is.EqualTo("a123".Bytes()));
        Assert.That(codec.Decode("a123"u8), Is.EqualTo("a"));
    }

    [Test]
    public void A_dictionary_filters_keys_and_values_on_their_way_to_the_file()
    {
        using Scratch scratch = new();
        using (DbDictionary<string, string> words = DbDictionary.Open(
            scratch["a"], keys: DbCodec.Utf8.Filtered(new Suffix('k')), values: DbCodec.Utf8.Filtered(new Suffix('v'))))
        {
            words["ab"] = "1";
            words["b"] = "2";
            Assert.That(words.Prefix("a"), Is.EqualTo(new[] { KeyValuePair.Create("ab", "1") }));
        }

        using Db db = Db.Open(scratch["a"]);
        Assert.That(db.Pairs(), Is.EqualTo(new[] { ("abk".Bytes(), "1v".Bytes()), ("bk".Bytes(), "2v".Bytes()) }));
        db.AssertSound();
    }

    [Test]
    public void A_filter_that_throws_changes_nothing()
    {
        using DbDictionary<int, string> notes =
            DbDictionary.Open<int, string>(null, values: DbCodec.Utf8.Filtered(DbFilter.Brotli(maxLength: 3)));
        notes[1] = "one";
        Assert.That(Fails.With(DbError.InvalidArgument, () => notes[1] = "four").Message, Does.Contain("maxLength"));
        Assert.That(notes[1], Is.EqualTo("one"));
    }

    [Test]
    public void Brotli_writes_standard_streams([Values(0, 1, 1024, 1025, 300_000)] int length)
    {
        byte[] plain = new Random(length).GetItems("abc"u8, length);
        IDbCodec<byte[]> codec = Compressed(maxLength: length);
        byte[] stored = CodecTests.Encode(codec, plain);
        using MemoryStream expanded = new();
        using BrotliStream standard = new(new MemoryStream(stored), CompressionMode.Decompress);
        standard.CopyTo(expanded);
        Assert.That(expanded.ToArray().SequenceEqual(plain));
        Assert.That(codec.Decode(stored).SequenceEqual(plain));
        Assert.That(stored, Has.Length.LessThan((length / 2) + 10));
    }

    [Test]
    public void Brotli_stops_expanding_at_its_bound()
    {
        byte[] bomb = CodecTests.Encode(Compressed(int.MaxValue), new byte[20_000_000]);
        ArrayBufferWriter<byte> output = new();
        Assert.Throws<InvalidDataException>(() => DbFilter.Brotli(maxLength: 5000).Fetch(bomb, output));
        Assert.That(output.WrittenCount, Is.EqualTo(5001));
    }

    [Test]
    public void Brotli_refuses_a_stream_that_is_cut_or_followed_by_more()
    {
        IDbCodec<byte[]> codec = Compressed(100);
        byte[] stored = CodecTests.Encode(codec, "some text, some text".Bytes());
        Assert.Throws<InvalidDataException>(() => codec.Decode(stored.AsSpan(..^1)));
        Assert.Throws<InvalidDataException>(() => codec.Decode([.. stored, 0]));
        Assert.Throws<InvalidDataException>(() => codec.Decode([]));
    }

    private static IDbCodec<byte[]> Compressed(int maxLength) =>
        DbCodec.ForValue<byte[]>().Filtered(DbFilter.Brotli(maxLength: maxLength));

    private sealed class Suffix(char mark) : IDbFilter
    {
        public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output) => output.Write([.. plain, (byte)mark]);

        public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output) =>
            output.Write(stored[^1] == mark ? stored[..^1] : throw new InvalidDataException("wrong mark"));
    }
}
