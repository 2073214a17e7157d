using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace BerkeleyAccess.Documents.Tests;

public class JsonTests : DocumentFixture
{
    [Test]
    public void Numbers_keep_every_digit([Values] bool streamed)
    {
        const string Text = """{"n":[123456789012345678901234567890.1234567890123456789,1.50,-0,1E+400]}""";
        Import(Text, streamed);
        using MemoryStream exported = new();
        Root.Export(exported);
        Assert.That(Encoding.UTF8.GetString(exported.ToArray()), Is.EqualTo(Text));
        Assert.That(Root.ToJson().ToJsonString(), Is.EqualTo(Text));
        Assert.Throws<OverflowException>(() => _ = (double)Root["n"][3]);
    }

    [Test]
    public void An_import_merges_maps_and_replaces_all_else([Values] bool streamed)
    {
        Root.Import(Json("{'a':{'x':1,'l':[1]},'b':{},'c':1}"));
        DocumentNode a = Root["a"];
        Import("{'a':{'y':2,'l':[2]},'b':3}", streamed);
        a["l"].Import(Stream("[3,[4]]"));
        AssertJson(Root, "{'a':{'l':[2,3,[4]],'x':1,'y':2},'b':3,'c':1}");
    }

    [Test]
    public void Values_of_other_types_are_stored_as_their_JSON()
    {
        Root["v"] =
            new JsonArray(new DateTime(2001, 2, 3), 'c', JsonValue.Create(new[] { 1 }), JsonValue.Create(new byte[] { 255 }));
        AssertJson(Root["v"], "['2001-02-03T00:00:00','c',[1],'/w==']");
    }

    [TestCase("")]
    [TestCase("{'kept':2,'a':[{'b':[1,2")]
    [TestCase("{'kept':2} {}")]
    [TestCase("{'kept':2,'a':'\\ud800'}")]
    public void Bad_JSON_changes_nothing_and_the_transaction_goes_on(string text)
    {
        using DatabaseTransaction transaction = Document.BeginTransaction();
        Root["kept"] = 1;
        Assert.Catch<JsonException>(() => Root.Import(Stream(text)));
        Assert.Throws<InvalidOperationException>(() => Root.Import(Stream("[[1]]")));
        transaction.Commit();
        AssertJson(Root, "{'kept':1}");
    }

    [Test]
    public void A_byte_order_mark_is_skipped_and_other_encodings_are_named()
    {
        Root.Import(Stream("\uFEFF{\r\n'a':[1],'a':'é'\r\n}\r\n"));
        AssertJson(Root, "{'a':'é'}");
        foreach (byte[] saved in new[] { Encoding.Unicode.GetBytes("\uFEFF{}"), Encoding.Latin1.GetBytes("{\"a\":\"é\"}") })
        {
            Assert.That(
                Assert.Catch<JsonException>(() => Root.Import(new MemoryStream(saved))).Message,
                Does.Contain("as UTF-8"));
        }
    }

    [Test]
    public void Streams_longer_than_any_buffer_round_trip()
    {
        JsonObject json = new()
        {
            ["long"] = new string('é', 200_000),
            ["many"] = new JsonArray([.. Enumerable.Range(0, 8000).Select(number => new JsonObject { [$"{number}"] = number })]),
        };
        JsonSerializerOptions indented = new() { WriteIndented = true };
        Root.Import(new MemoryStream(json.ToJsonString(indented).Bytes()));
        using MemoryStream exported = new();
        Root.Export(exported, new JsonWriterOptions { Indented = true });
        Assert.That(exported.ToArray().SequenceEqual(json.ToJsonString(indented).Bytes()));
    }

    [Test]
    public async Task The_deepest_nesting_needs_little_stack_and_one_more_is_refused([Values] bool streamed)
    {
        string deepest = Nested(Document.MaxDepth);
        JsonDocumentOptions unlimited = new() { MaxDepth = int.MaxValue };
        JsonNode tooDeep = JsonNode.Parse(Nested(Document.MaxDepth + 1), new JsonNodeOptions(), unlimited);
        JsonNode parsed = JsonNode.Parse(deepest, new JsonNodeOptions(), unlimited);
        using MemoryStream exported = new();
        Task work = new(() =>
        {
            Assert.Catch<JsonException>(streamed ? () => Root.Import(Stream(Nested(1_000_000))) : () => Root.Import(tooDeep));
            (streamed ? () => Root.Import(Stream(deepest)) : (Action)(() => Root.Import(parsed)))();
            Assert.That(Root.ToJson(), Is.Not.Null);
            Root.Export(exported);
        });
        new Thread(work.RunSynchronously, maxStackSize: 512 << 10).Start();
        await work;
        Assert.That(exported.ToArray(), Is.EqualTo(deepest.Bytes()));
    }

    private static string Nested(int depth) => $"{{\"a\":{new string('[', depth - 1)}{new string(']', depth - 1)}}}";

    private void Import(string text, bool streamed)
    {
        if (streamed)
        {
            Root.Import(Stream(text));
        }
        else
        {
            Root.Import(Json(text));
        }
    }
}
