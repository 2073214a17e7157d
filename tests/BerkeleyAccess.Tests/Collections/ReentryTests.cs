using System.Buffers;
using BerkeleyAccess.Collections;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>A codec that calls its own collection.</summary>
public class ReentryTests
{
    [Test]
    public void A_read_inside_a_value_codec_leaves_the_key_alone()
    {
        CallingCodec codec = new();
        using DbDictionary<string, string> pairs = DbDictionary.Open<string, string>(null, values: codec);
        pairs["bbb"] = "old";
        codec.OnEncode = () => pairs.ContainsKey("bbb");
        pairs["aaa"] = "new";
        Assert.That(pairs, Is.EquivalentTo(new Dictionary<string, string> { ["aaa"] = "new", ["bbb"] = "old" }));
        Assert.That(pairs.Verify(), Is.Empty);
    }

    [Test]
    public void A_snapshot_inside_a_codec_is_refused()
    {
        CallingCodec codec = new();
        using DbDictionary<string, string> pairs = DbDictionary.Open<string, string>(null, values: codec);
        codec.OnEncode = () => pairs.OpenSnapshot();
        Fails.With(DbError.InvalidArgument, Stranger(() => { pairs["a"] = "b"; }).Finish);
        Assert.That(pairs.Verify(), Is.Empty);
    }

    [Test]
    public void Json_counts_as_the_callers_code_because_it_runs_properties()
    {
        CallbackLock plain = new(), json = new();
        plain.For(DbCodec.ForValue<string>());
        json.For(DbCodec.Json(ReentryJson.Default.Version));
        Assert.That((plain.MayRunCallersCode, json.MayRunCallersCode), Is.EqualTo((false, true)));
    }

    private sealed class CallingCodec : IDbCodec<string>
    {
        public Action? OnEncode { get; set; }

        public void Encode(string item, IBufferWriter<byte> output)
        {
            OnEncode?.Invoke();
            output.Write(item.Bytes());
        }

        public string Decode(ReadOnlySpan<byte> bytes) => bytes.Text();
    }
}

[System.Text.Json.Serialization.JsonSerializable(typeof(Version))]
internal sealed partial class ReentryJson : System.Text.Json.Serialization.JsonSerializerContext;
