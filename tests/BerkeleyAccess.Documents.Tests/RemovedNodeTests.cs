using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Documents.Tests;

/// <summary>Maps and lists that were removed while the program had them in hand.</summary>
public class RemovedNodeTests : DocumentFixture
{
    [Test]
    public void Elements_swap_and_stay_the_same_nodes([Values] bool autoCommit)
    {
        Recreate(Quick with { Database = Quick.Database with { AutoCommit = autoCommit } });
        DocumentNode list = Stored("list", "[{'a':[1]},[2]]");
        DocumentNode inner = list[0]["a"];
        (list[0], list[1]) = (list[1], list[0]);
        inner.Add(3);
        AssertJson(list, "[[2],{'a':[1,3]}]");
    }

    [Test]
    public void An_insertion_sort_reads_the_element_that_it_has_overwritten()
    {
        DocumentNode list = Stored("list", "[[3],[1],[4],[0],[2]]");
        for (int i = 1; i < list.Count; i++)
        {
            (DocumentNode next, int at) = (list[i], i);
            for (; at > 0 && (int)list[at - 1][0] > (int)next[0]; at--)
            {
                list[at] = list[at - 1];
            }

            list[at] = next;
        }

        AssertJson(list, "[[0],[1],[2],[3],[4]]");
    }

    [Test]
    public void A_removed_node_takes_no_room_in_the_file_and_is_read_only_until_it_is_back()
    {
        DocumentNode map = Stored("old", $"{{'long':[{string.Join(',', Enumerable.Range(0, 200))}],'x':1}}");
        Root.Clear();
        Assert.That(CountRecords(), Is.EqualTo(RecordsOfAnEmptyDocument));
        Assert.That((map.Count, map.Keys.Last(), map.ContainsKey("y"), (int)map["long"][199]), Is.EqualTo((2, "x", false, 199)));
        Action[] changes =
            [() => map["x"] = 2, () => map.Remove("x"), map.Clear, () => map["long"][0] = 1, () => map["long"].Pop()];
        foreach (Action change in changes)
        {
            Assert.That(Assert.Throws<InvalidOperationException>(() => change()).Message, Does.Contain("stored again"));
        }

        Root["new"] = map;
        map["long"].Add(200);
        Reopen(Quick);
        Assert.That(Root["new"]["long"].Values.Select(value => (int)value), Is.EqualTo(Enumerable.Range(0, 201)));
    }

    [Test]
    public void A_rollback_undoes_a_removal_and_a_restore()
    {
        DocumentNode node = Stored("a", "[[1]]");
        using (Document.BeginTransaction())
        {
            node.Add("undone");
            Root.Remove("a");
        }

        AssertJson(node, "[[1]]");
        Root.Remove("a");
        using (Document.BeginTransaction())
        {
            Root["b"] = node;
            node[0].Add("undone");
        }

        Root["c"] = node;
        AssertJson(Root, "{'c':[[1]]}");
    }

    [Test]
    public void A_node_that_a_transaction_restored_changed_and_removed_follows_its_outcome([Values] bool commits)
    {
        DocumentNode node = Stored("a", "[[1]]");
        Root.Remove("a");
        using (DatabaseTransaction transaction = Document.BeginTransaction())
        {
            Root["b"] = node;
            node.Clear();
            Root.Remove("b");
            if (commits)
            {
                transaction.Commit();
            }
        }

        Stored("other", "[]");
        Root["c"] = node;
        AssertJson(Root["c"], commits ? "[]" : "[[1]]");
    }

    [Test]
    public void A_store_that_fails_keeps_the_node_for_another_try()
    {
        using Document other = Document.Open(null);
        DocumentNode list = Stored("list", "[{'a':[1]}]"), node = list[0];
        list.Clear();
        Assert.Throws<ArgumentException>(() => list.Splice(0, 0, node, other.Root));
        Assert.Throws<ArgumentOutOfRangeException>(() => list[5] = node);
        list.Add(node);
        AssertJson(list, "[{'a':[1]}]");
    }

    [Test]
    public void A_shared_child_comes_back_as_another_handle_left_it_or_not_at_all()
    {
        DocumentNode parent = Stored("parent", "{'own':[],'shared':[1]}");
        Root["shared"] = parent["shared"];
        Root.Remove("parent");
        InAnotherHandle(root => root["shared"].Add(2));
        Root["parent"] = parent;
        AssertJson(Root, "{'parent':{'own':[],'shared':[1,2]},'shared':[1,2]}");

        Root.Remove("parent");
        InAnotherHandle(root => root.Remove("shared"));
        Assert.That(Assert.Throws<InvalidOperationException>(() => Root["parent"] = parent).Message, Does.Contain("below"));
        Assert.That(CountRecords(), Is.EqualTo(RecordsOfAnEmptyDocument));
    }

    [Test]
    public void A_node_that_was_back_and_synced_is_not_revived_after_another_handle_deletes_it()
    {
        DocumentNode node = Stored("a", "[1]");
        Root.Remove("a");
        Root["b"] = node;
        InAnotherHandle(root => root.Clear());
        Assert.Throws<InvalidOperationException>(() => Root["c"] = node);
    }

    [Test]
    public void What_is_in_hand_outlasts_sweeps_of_what_is_not()
    {
        DocumentNode kept = RemovedParentOfAChildThatIsFreedLater();
        for (int round = 0; round < 8; round++)
        {
            Stored("big", $"['{new string('x', 600_000)}']");
            Root.Remove("big");
            GC.Collect();
        }

        Root.Remove("child");
        Root["back"] = kept;
        AssertJson(Root, "{'back':{'child':[[1]],'own':[[2]]}}");
    }

    [Test]
    public void Nodes_in_hand_may_be_larger_than_what_is_kept_in_memory()
    {
        DocumentNode small = Stored("small", "[[1]]"), large = Root.GetOrAddList("large");
        large.Add(new byte[9 << 20]);
        Root.Remove("small");
        Root.Remove("large");
        (Root["a"], Root["b"]) = (small, large);
        AssertJson(Root["a"], "[[1]]");
        Assert.That((byte[])Root["b"][0], Has.Length.EqualTo(9 << 20));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private DocumentNode RemovedParentOfAChildThatIsFreedLater()
    {
        DocumentNode parent = Stored("parent", "{'child':[[1]],'own':[[2]]}");
        Root["child"] = parent["child"];
        Root.Remove("parent");
        return parent;
    }

    private DocumentNode Stored(string name, string json)
    {
        Root[name] = Json(json);
        return Root[name];
    }

    private void InAnotherHandle(Action<DocumentNode> change)
    {
        Document.Sync();
        using Document other = Document.Open(File, options: Quick);
        change(other.Root);
    }
}
