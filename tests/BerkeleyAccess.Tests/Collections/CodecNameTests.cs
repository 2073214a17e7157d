using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using BerkeleyAccess.Collections.Codecs;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>Stores keep these names in their files, so none may change.</summary>
public class CodecNameTests
{
    [Test]
    public void Built_in_codecs_are_spelled_as_in_CSharp()
    {
        Named<int>("int");
        Named<string>("string");
        Named<byte[]>("byte[]");
        Named<DayOfWeek>("int");
        Named<(string Name, DayOfWeek? Day)>("(string, int?)");
        Named<(bool, char, sbyte, byte, short, ushort, (uint, long)?)>("(bool, char, sbyte, byte, short, ushort, (uint, long)?)");
        Named<(ulong, Int128, Guid, TimeSpan, TimeOnly, DateOnly)>("(ulong, Int128, Guid, TimeSpan, TimeOnly, DateOnly)");
        Named<decimal>("decimal", "decimal as key");
        Named<double>("double", "double as key");
        Named<DateTime>("DateTime", "DateTime as key");
        Named<DateTimeOffset>("DateTimeOffset", "DateTimeOffset as key");
        Named<(int, float?)>("(int, float?)", "(int, float?) as key");
        Assert.That(CodecNames.Of(DbCodec.NulTerminatedUtf8), Is.EqualTo("NUL-terminated string"));
    }

    [Test]
    public void Json_is_named_by_its_shape()
    {
        Assert.That(Json<Order>(), Is.EqualTo("json Order").And.EqualTo(Json<Later.Order>()));
        Assert.That(Json<List<Order>>(), Is.EqualTo("json [Order]").And.EqualTo(Json<Order[]>()));
        Assert.That(Json<Dictionary<string, Order>>(), Is.EqualTo("json {string: Order}"));
        Assert.That(Json<KeyValuePair<int, Order>>(), Is.EqualTo("json KeyValuePair<int, Order>"));
        Assert.That(
            CodecNames.Of(DbCodec.Json((JsonTypeInfo<Order>)JsonSerializerOptions.Web.GetTypeInfo(typeof(Order)))),
            Is.EqualTo("json Order with names like firstName"));
    }

    [Test]
    public void Filters_and_a_callers_codecs_name_themselves()
    {
        Assert.That(CodecNames.Of(new Own<long>()), Is.EqualTo("Own<long>"));
        Assert.That(
            CodecNames.Of(DbCodec.Utf8.Filtered(DbFilter.Brotli(), new Cipher("aes"))),
            Is.EqualTo("string | brotli | aes").And.EqualTo(
                CodecNames.Of(DbCodec.Utf8.Filtered(DbFilter.Brotli(maxLength: 9).Then(new Cipher("aes"))))));
        Assert.Throws<ArgumentException>(() => CodecNames.Of(DbCodec.Utf8.Filtered(new Cipher(null))));
    }

    private static string Json<T>() => CodecNames.Of(DefaultCodecs.ForValue<T>());

    private static void Named<T>(string value, string key = null) => Assert.That(
        (CodecNames.Of(DefaultCodecs.ForValue<T>()), CodecNames.Of(DefaultCodecs.ForKey<T>())),
        Is.EqualTo((value, key ?? value)));

    internal sealed record Order(int Number);

    internal static class Later
    {
        internal sealed record Order(int Number, string Note);
    }

    private sealed class Own<T> : IDbCodec<T>
    {
        public void Encode(T value, IBufferWriter<byte> output) => throw new NotSupportedException();

        public T Decode(ReadOnlySpan<byte> bytes) => throw new NotSupportedException();
    }

    private sealed record Cipher(string EncodingName) : IDbFilter
    {
        public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output) => throw new NotSupportedException();

        public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output) => throw new NotSupportedException();
    }
}
