using System.Text.Json.Nodes;

namespace BerkeleyAccess.Documents.Tests;

public class NodeTests : DocumentFixture
{
    [Test]
    public void A_path_of_indexers_reaches_any_node()
    {
        Root.GetOrAddMap("users").GetOrAddMap("ann").GetOrAddList("tags");
        Root["users"]["ann"]["tags"].Add("admin");
        Root.GetOrAddMap("users")["bob"] = null;
        Reopen(Quick);
        AssertJson(Root, "{'users':{'ann':{'tags':['admin']},'bob':null}}");
        Assert.That(Root["users"].Keys, Is.EqualTo(new[] { "ann", "bob" }));
    }

    [Test]
    public void Scalars_come_back_as_they_went_in()
    {
        DocumentNode list = Root.GetOrAddList("l");
        list.Splice(0, 0, true, long.MinValue, 0.1 + 0.2, 1.50m, "é\0😀", new byte[] { 0, 255 }, null, 7, 1e300);
        Assert.That((bool)list[0]);
        Assert.That((long)list[1], Is.EqualTo(long.MinValue));
        Assert.That((double)list[2], Is.EqualTo(0.1 + 0.2));
        Assert.That(((decimal)list[3]).ToString(System.Globalization.CultureInfo.InvariantCulture), Is.EqualTo("1.50"));
        Assert.That((string)list[4], Is.EqualTo("é\0😀"));
        Assert.That((byte[])list[5], Is.EqualTo(new byte[] { 0, 255 }));
        Assert.That((list[6].Kind, (string)list[6]), Is.EqualTo((DocumentKind.Null, (string)null)));
        Assert.That(((int)list[7], (double)list[8]), Is.EqualTo((7, 1e300)));
    }

    [Test]
    public void What_cannot_be_stored_or_converted_exactly_is_refused()
    {
        Root["half"] = 0.5;
        Assert.Throws<ArgumentException>(() => Root["a"] = double.NaN);
        Assert.Throws<ArgumentException>(() => Root["a"] = "\uD800");
        Assert.Throws<ArgumentException>(() => Root["\uD800"] = 1);
        Assert.Throws<ArgumentException>(() => Root["a"] = new JsonArray(new JsonObject { ["\uD800"] = 1 }));
        Assert.Throws<ArgumentException>(() => Root["a"] = new JsonArray("\uD800"));
        Assert.Throws<ArgumentException>(() => Root["a"] = new JsonArray(double.NaN));
        Assert.Throws<OverflowException>(() => _ = (long)Root["half"]);
        AssertJson(Root, "{'half':0.5}");
    }

    [Test]
    public void Calls_of_the_wrong_kind_or_out_of_range_change_nothing()
    {
        Root["list"] = new JsonArray(1);
        DocumentNode list = Root["list"];
        Assert.Throws<KeyNotFoundException>(() => _ = Root["absent"]);
        Assert.Throws<InvalidOperationException>(() => Root.Add(1));
        Assert.Throws<InvalidOperationException>(() => Root.GetOrAddMap("list"));
        Assert.Throws<InvalidOperationException>(() => _ = (string)list[0]);
        Assert.Throws<InvalidOperationException>(() => _ = list[0].Count);
        Assert.Throws<ArgumentOutOfRangeException>(() => _ = list[1]);
        Assert.Throws<ArgumentOutOfRangeException>(() => list[-1] = new JsonArray());
        Assert.Throws<ArgumentOutOfRangeException>(() => list.Insert(2, new JsonArray()));
        Assert.Throws<ArgumentOutOfRangeException>(() => list.Splice(1, int.MaxValue));
        Assert.Throws<ArgumentOutOfRangeException>(() => list.RemoveAt(-1));
        AssertJson(Root, "{'list':[1]}");
        Assert.That(((int)list.Pop(), list.Pop(), list.Shift()), Is.EqualTo((1, (DocumentNode)null, (DocumentNode)null)));
    }

    [Test]
    public void A_map_may_change_while_it_is_enumerated()
    {
        Root.Import(Json("{'a':1,'b':{'x':2},'c':3,'d':4}"));
        List<string> seen = [];
        foreach (string key in Root.Keys)
        {
            seen.Add(key);
            Root.Remove(key);
            Root.Remove("c");
        }

        Assert.That(seen, Is.EqualTo(new[] { "a", "b", "d" }));
    }

    [Test]
    public void A_long_list_agrees_with_a_List_as_it_grows_and_empties()
    {
        Random random = new(1);
        DocumentNode list = Root.GetOrAddList("l");
        List<int> model = [];
        for (int number = 0; number < 12_000; number++)
        {
            int index = number % 3 == 0 ? random.Next(model.Count + 1) : model.Count * (number % 3 - 1);
            list.Insert(index, number);
            model.Insert(index, number);
        }

        Assert.That(list.Values.Select(value => (int)value).SequenceEqual(model));
        while (model.Count > 0)
        {
            int index = random.Next(model.Count);
            int count = random.Next(Math.Min(model.Count - index, 150) + 1);
            Assert.That(list.Splice(index, count).Select(value => (int)value).SequenceEqual(model.GetRange(index, count)));
            model.RemoveRange(index, count);
        }

        Assert.That(CountRecords(), Is.EqualTo(RecordsOfAnEmptyDocument + 2));
    }

    [Test]
    public void Inserting_into_a_long_list_rewrites_a_few_records_and_no_element()
    {
        DocumentNode list = Root.GetOrAddList("l");
        list.Splice(0, 0, [.. Enumerable.Range(0, 20_000).Select(number => (DocumentNode)number)]);
        Action[] changes = [() => list.Unshift(1), () => list.Insert(9_999, 1), () => list.Shift(), () => list.Pop()];
        foreach (Action change in changes)
        {
            HashSet<string> records = Records();
            change();
            records.SymmetricExceptWith(Records());
            Assert.That(records, Has.Count.InRange(3, 9));
        }

        HashSet<string> Records()
        {
            Document.Sync();
            using Db db = Db.Open(File);
            return [.. db.Pairs().Select(pair => Convert.ToHexString([.. pair.Key, .. pair.Value]))];
        }
    }
}
