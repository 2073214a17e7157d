using System.Text.Json;
using System.Text.Json.Nodes;

namespace BerkeleyAccess.Documents.Tests;

public class ReferenceTests : DocumentFixture
{
    [Test]
    public void A_node_in_two_places_is_one_node_and_is_freed_with_its_last_reference()
    {
        DocumentNode shared = Root.GetOrAddList("a");
        Root["b"] = shared;
        Root["b"] = Root["b"];
        Root["a"].Add(1);
        Assert.That(Root["b"], Is.EqualTo(shared));
        AssertJson(Root, "{'a':[1],'b':[1]}");
        Root.Remove("a");
        Assert.That(shared.Count, Is.EqualTo(1));
        Root["b"] = 0;
        Assert.That(CountRecords(), Is.EqualTo(RecordsOfAnEmptyDocument + 1));
    }

    [Test]
    public void A_node_can_take_the_place_of_its_parent()
    {
        Root.Import(Json("{'a':{'inner':[[1]],'other':[]}}"));
        Root["a"] = Root["a"]["inner"];
        Root["a"][0] = Root["a"][0];
        AssertJson(Root, "{'a':[[1]]}");
    }

    [Test]
    public void Every_use_of_a_node_that_another_handle_deleted_says_so_and_loses_nothing()
    {
        DocumentNode map = Root.GetOrAddMap("top").GetOrAddMap("map");
        DocumentNode list = Root["top"].GetOrAddList("list");
        map["x"] = 1;
        Document.Sync();
        using (Document other = Document.Open(File, options: Quick))
        {
            other.Root["top"] = "kept";
        }

        TestDelegate[] uses =
        [
            () => _ = map["x"], () => map["x"] = 1, () => map["x"] = new JsonObject(), () => map.Remove("x"), () => _ = map.Count,
            () => _ = map.Keys.Any(), () => map.ToJson(), map.Clear, () => map.Import(Stream("{}")), () => map.GetOrAddMap("x"),
            () => list.Add(1), () => list.Pop(), () => _ = list[0], () => _ = list.Values.Any(), () => Root["again"] = map,
        ];
        foreach (TestDelegate use in uses)
        {
            Assert.That(Assert.Throws<InvalidOperationException>(use).Message, Does.Contain("deleted"));
        }

        AssertJson(Root, "{'top':'kept'}");
    }

    [Test]
    public void A_node_of_a_rolled_back_transaction_never_becomes_another()
    {
        DocumentNode undone;
        using (Document.BeginTransaction())
        {
            undone = Root.GetOrAddMap("a");
        }

        Root.GetOrAddMap("a");
        Assert.Throws<InvalidOperationException>(() => undone["x"] = 1);
    }

    [Test]
    public void A_node_of_another_file_is_refused()
    {
        using Document other = Document.Open(Scratch["other.db"]);
        DocumentNode list = Root.GetOrAddList("l");
        ArgumentException error = Assert.Throws<ArgumentException>(() => list.Splice(0, 0, new JsonArray(1), list, other.Root));
        Assert.That(error.Message, Does.Contain("other.db"));
        AssertJson(Root, "{'l':[]}");
    }

    [Test]
    public void A_popped_map_is_a_copy_that_keeps_its_bytes_and_its_references()
    {
        DocumentNode owner = Root.GetOrAddMap("owner");
        DocumentNode jobs = Root.GetOrAddList("jobs");
        jobs.Add(new JsonObject { ["data"] = JsonValue.Create(new byte[] { 1 }), ["steps"] = new JsonArray(1) });
        jobs[0]["owner"] = owner;
        jobs[0]["same"] = jobs[0]["steps"];
        DocumentNode job = jobs.Shift();
        Assert.That((job["data"].Kind, job["owner"], job["steps"].Count), Is.EqualTo((DocumentKind.Bytes, owner, 1)));
        Assert.That(Assert.Throws<InvalidOperationException>(() => job["x"] = 1).Message, Does.Contain("copy"));

        jobs.Add(job);
        jobs.Add(owner);
        Assert.That((jobs[0]["owner"], jobs[0]["same"], jobs.Pop()), Is.EqualTo((owner, jobs[0]["steps"], owner)));
    }

    [Test]
    public void Exporting_a_cycle_names_the_path_around_it()
    {
        Root.GetOrAddMap("a").GetOrAddList("b").Add(Root);
        Assert.That(Assert.Throws<JsonException>(() => Root.ToJson()).Message, Does.Contain("cycle").And.Contain("a/b/[]"));
        Assert.Throws<JsonException>(() => Root["a"].Export(System.IO.Stream.Null));
        Assert.That(Root["a"]["b"][0]["a"]["b"][0], Is.EqualTo(Root));
    }

    [Test]
    public void Compaction_collects_cycles_and_shrinks_the_file()
    {
        DocumentNode ring = Root.GetOrAddMap("ring");
        ring.GetOrAddList("next").Splice(0, 0, ring, Root.GetOrAddList("kept"), new byte[500_000]);
        Root.Remove("ring");
        Document.Dispose();
        Assert.That(Document.Compact(File), Is.GreaterThan(400_000));
        Reopen(Quick);
        AssertJson(Root, "{'kept':[]}");
    }

    [Test]
    public void A_merge_survives_replacing_the_only_path_to_its_target()
    {
        Root.GetOrAddMap("x")["up"] = Root;
        Root.Import(Json("{'x':{'up':{'x':1},'y':{'z':[]}}}"));
        AssertJson(Root, "{'x':1}");
    }

    [Test]
    public void A_chain_of_any_depth_is_collected_and_freed_without_recursion()
    {
        DocumentNode last = Enumerable.Range(0, 30_000).Aggregate(Root, (node, _) => node.GetOrAddMap("next"));
        Assert.That(Document.CollectCycles(), Is.Zero);
        Assert.That(Assert.Throws<JsonException>(() => Root.ToJson()).Message, Does.Contain("1000"));
        Root.Remove("next");
        Assert.Throws<InvalidOperationException>(last.Clear);
    }

    [Test]
    public void Random_graphs_keep_exactly_what_the_root_reaches()
    {
        foreach (Random random in Cases.Seeds(10).Select(seed => new Random(seed)))
        {
            Dictionary<DocumentNode, Dictionary<string, DocumentNode>> edges = new() { [Root] = [] };
            for (int step = 0; step < 150; step++)
            {
                List<DocumentNode> alive = Reachable(edges);
                DocumentNode from = alive[random.Next(alive.Count)];
                string name = $"{random.Next(3)}";
                from[name] = random.Next(2) == 0 ? alive[random.Next(alive.Count)] : new JsonObject();
                edges.TryAdd(edges[from][name] = from[name], []);
            }

            Document.CollectCycles();
            List<DocumentNode> kept = Reachable(edges);
            Assert.That(CountRecords(), Is.EqualTo(1 + kept.Sum(node => 1 + edges[node].Count)));
            kept.ForEach(node => Assert.That(node.Entries, Is.EquivalentTo(edges[node])));
            Root.Clear();
            Document.CollectCycles();
        }
    }

    [Test]
    public void Random_graphs_come_back_whole_from_any_node_in_hand()
    {
        foreach (Random random in Cases.Seeds(10).Select(seed => new Random(seed)))
        {
            // The model names nodes by number, so that only those in the hand have objects.
            List<Dictionary<string, int>> edges = [[]];
            Root["id"] = 0;
            DocumentNode[] hand = [Root, Root, Root, Root];
            for (int step = 0; step < 200; step++)
            {
                RewireAtRandom(random, edges, hand);
                if (step % 50 == 49)
                {
                    GC.Collect();
                    Document.CollectCycles();
                    int records = RecordsBelow(Root, edges);
                    Assert.That(CountRecords(), Is.EqualTo(1 + records));
                    Array.ForEach(hand, node => RecordsBelow(node, edges));
                }
            }

            Root.Clear();
            Document.CollectCycles();
        }
    }

    /// <summary>Checks all that a node reaches against the model, and counts its records.</summary>
    private static int RecordsBelow(DocumentNode top, List<Dictionary<string, int>> edges)
    {
        List<DocumentNode> found = [top];
        for (int i = 0; i < found.Count; i++)
        {
            var links = found[i].Entries.Where(entry => entry.Key != "id").ToDictionary();
            var ids = links.ToDictionary(link => link.Key, link => (int)link.Value["id"]);
            Assert.That(ids, Is.EqualTo(edges[(int)found[i]["id"]]));
            found.AddRange([.. links.Values.Except(found)]);
        }

        return found.Sum(node => 1 + node.Count);
    }

    private void RewireAtRandom(Random random, List<Dictionary<string, int>> edges, DocumentNode[] hand)
    {
        DocumentNode from = Root;
        string name = $"{random.Next(3)}";
        for (; random.Next(5) > 0 && from.TryGetValue(name, out DocumentNode next); name = $"{random.Next(3)}")
        {
            from = next;
        }

        if (random.Next(3) == 0)
        {
            from[name] = hand[random.Next(hand.Length)];
            hand[random.Next(hand.Length)] = from;
        }
        else
        {
            from[name] = new JsonObject { ["id"] = edges.Count };
            edges.Add([]);
        }

        edges[(int)from["id"]][name] = (int)from[name]["id"];
    }

    private List<DocumentNode> Reachable(Dictionary<DocumentNode, Dictionary<string, DocumentNode>> edges)
    {
        List<DocumentNode> found = [Root];
        for (int i = 0; i < found.Count; i++)
        {
            found.AddRange([.. edges[found[i]].Values.Except(found)]);
        }

        return found;
    }
}
