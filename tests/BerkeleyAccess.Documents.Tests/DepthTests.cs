using System.Runtime.ExceptionServices;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace BerkeleyAccess.Documents.Tests;

/// <summary>These run on a stack so small that a call which recursed on the levels would overflow it.</summary>
public class DepthTests : DocumentFixture
{
    private const int FarTooDeep = 20_000;

    [Test]
    public void Any_depth_can_be_popped_stored_again_merged_over_and_cleared() => OnSmallStack(() =>
    {
        DocumentNode list = Root.GetOrAddList("list");
        list.Add(new JsonObject());
        Enumerable.Range(0, FarTooDeep).Aggregate(list[0], (node, _) => node.GetOrAddMap("next"))["end"] = true;
        DocumentNode copy = list.Pop();
        Assert.Throws<JsonException>(() => copy.Export(System.IO.Stream.Null));
        Root["next"] = copy;
        Assert.That((bool)Enumerable.Range(0, FarTooDeep + 1).Aggregate(Root, (node, _) => node["next"])["end"]);
        Assert.That(Document.CollectCycles(), Is.Zero);
        Root.Import(Nested(3));
        AssertJson(Root, "{'list':[],'next':{'next':{'next':1}}}");
    });

    [Test]
    public void The_deepest_JSON_goes_in_and_out_every_way() => OnSmallStack(() =>
    {
        string text = string.Concat(Enumerable.Repeat("{\"next\":", Document.MaxDepth)) + 1 + new string('}', Document.MaxDepth);
        Root.Import(Nested(Document.MaxDepth));
        Root.Import(Stream(text));
        Root.Import(JsonNode.Parse(text, documentOptions: new JsonDocumentOptions { MaxDepth = Document.MaxDepth }));
        Root.Import(Root.ToJson());
        using MemoryStream exported = new();
        Root.Export(exported);
        Assert.That(exported.ToArray(), Is.EqualTo(text.Bytes()));
    });

    [Test]
    public void Far_deeper_JSON_is_refused_and_changes_nothing() => OnSmallStack(() =>
    {
        Root["kept"] = 1;
        Assert.Catch<JsonException>(() => Root["deep"] = Nested(FarTooDeep));
        Assert.Catch<JsonException>(() => Root.Import(Stream(string.Concat(Enumerable.Repeat("{'a':[", FarTooDeep)))));
        AssertJson(Root, "{'kept':1}");
    });

    private static JsonNode Nested(int depth) =>
        Enumerable.Range(0, depth).Aggregate((JsonNode)1, (inner, _) => new JsonObject { ["next"] = inner });

    private static void OnSmallStack(Action test)
    {
        ExceptionDispatchInfo failure = null;
        Thread thread = new(Run, maxStackSize: 512 << 10);
        thread.Start();
        thread.Join();
        failure?.Throw();

        void Run()
        {
            try
            {
                test();
            }
            catch (Exception error)
            {
                failure = ExceptionDispatchInfo.Capture(error);
            }
        }
    }
}
