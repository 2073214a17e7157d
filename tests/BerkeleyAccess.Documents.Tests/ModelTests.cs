using System.Text.Json.Nodes;

namespace BerkeleyAccess.Documents.Tests;

public class ModelTests : DocumentFixture
{
    private static readonly string[] Names = ["", "a", "a\0", "ab", "é😀", "b", new string('n', 3000)];

    // Removed values that are still in hand, with what they held.
    private readonly List<(JsonNode Model, DocumentNode Node)> _removed = [];
    private Random _random;

    private static IEnumerable<int> Seeds => Cases.Seeds(8);

    [TestCaseSource(nameof(Seeds))]
    public void Random_calls_agree_with_JsonNode(int seed)
    {
        _random = new Random(seed);
        DocumentOptions options = Quick with
        {
            RootKind = seed % 2 == 0 ? DocumentKind.Map : DocumentKind.List,
            ValueFilter = seed % 4 == 1 ? DbFilter.Brotli() : null,
            CacheSize = seed % 3 == 0 ? 1 : 0,
        };
        Recreate(options);
        _removed.Clear();
        JsonNode model = seed % 2 == 0 ? new JsonObject() : new JsonArray();
        for (int round = 0; round < 20; round++)
        {
            JsonNode before = model.DeepClone();
            List<(JsonNode, DocumentNode)> removedBefore = [.. _removed];
            using DatabaseTransaction transaction = Document.BeginTransaction();
            for (int step = 0; step < 40; step++)
            {
                Step(model, Root);
            }

            if (_random.Next(4) == 0)
            {
                transaction.Rollback();
                model = before;
                _removed.Clear();
                _removed.AddRange(removedBefore);
            }
            else
            {
                transaction.Commit();
                if (_random.Next(3) == 0)
                {
                    Reopen(options);
                    _removed.Clear();
                }
            }

            if (round % 5 == 0)
            {
                GC.Collect();
            }

            _removed.ForEach(entry => AssertSame(entry.Model, entry.Node.ToJson()));
            using MemoryStream exported = new();
            Root.Export(exported);
            AssertSame(model, JsonNode.Parse(exported.ToArray()));
            AssertSame(model, Root.ToJson());
        }
    }

    private static void AssertSame(JsonNode expected, JsonNode actual) =>
        Assert.That(JsonNode.DeepEquals(expected, actual), () => $"{expected?.ToJsonString()}\n{actual?.ToJsonString()}");

    private static void Merge(JsonObject from, JsonObject into)
    {
        foreach ((string name, JsonNode value) in from)
        {
            if (value is JsonObject inner && into[name] is JsonObject target)
            {
                Merge(inner, target);
            }
            else
            {
                into[name] = value?.DeepClone();
            }
        }
    }

    private JsonNode Value(int depth) => _random.Next(depth > 0 ? 8 : 5) switch
    {
        0 => null,
        1 => _random.Next(2) == 0,
        2 => _random.NextInt64() - (long.MaxValue / 2),
        3 => JsonNode.Parse($"{_random.NextInt64(1, long.MaxValue)}{_random.NextInt64()}.5e-{_random.Next(400)}"),
        4 => Name(),
        5 => List(depth),
        _ => Map(depth),
    };

    private string Name() => Names[_random.Next(Names.Length)];

    private JsonArray List(int depth) => [.. Enumerable.Range(0, _random.Next(4)).Select(_ => Value(depth - 1))];

    private JsonObject Map(int depth) =>
        new(Names.Where(_ => _random.Next(3) == 0).Select(name => KeyValuePair.Create(name, Value(depth - 1))));

    private void Import(DocumentNode node, JsonNode json)
    {
        if (_random.Next(2) == 0)
        {
            node.Import(json);
        }
        else
        {
            node.Import(new MemoryStream(json.ToJsonString().Bytes()));
        }
    }

    private (JsonNode Model, DocumentNode Node) TakeRemoved()
    {
        int index = _random.Next(_removed.Count);
        (JsonNode model, DocumentNode node) = _removed[index];
        _removed.RemoveAt(index);
        return (model?.DeepClone(), node);
    }

    private void Step(JsonNode model, DocumentNode node)
    {
        if (model is JsonObject map)
        {
            StepInMap(map, node, Name());
        }
        else
        {
            StepInList(model.AsArray(), node, _random.Next(model.AsArray().Count + 1));
        }
    }

    private void StepInMap(JsonObject map, DocumentNode node, string name)
    {
        Assert.That((node.Count, node.ContainsKey(name)), Is.EqualTo((map.Count, map.ContainsKey(name))));
        switch (_random.Next(46))
        {
            case < 30 when map[name] is JsonObject or JsonArray:
                Step(map[name], node[name]);
                break;
            case 30:
                map.Clear();
                node.Clear();
                break;
            case 31 or 32:
                Assert.That(node.Remove(name), Is.EqualTo(map.Remove(name)));
                break;
            case 36 or 37 when map.ContainsKey(name):
                _removed.Add((map[name]?.DeepClone(), node[name]));
                node[name] = map[name] = Value(1);
                break;
            case 38 or 39 when _removed.Count > 0:
                (map[name], node[name]) = TakeRemoved();
                break;
            case 40 or 41 when map.ContainsKey(name):
                (JsonNode model, DocumentNode renamed, string newName) = (map[name], node[name], Name());
                Assert.That(node.Remove(name), Is.EqualTo(map.Remove(name)));
                (map[newName], node[newName]) = (model, renamed);
                break;
            case 33 or 34 or 35:
                JsonObject imported = Map(3);
                Import(node, imported);
                Merge(imported, map);
                break;
            default:
                node[name] = map[name] = Value(3);
                break;
        }
    }

    private void StepInList(JsonArray list, DocumentNode node, int index)
    {
        Assert.That(node.Count, Is.EqualTo(list.Count));
        JsonNode value = Value(3);
        int other = _random.Next(list.Count);
        switch (_random.Next(21))
        {
            case < 8 when index < list.Count && list[index] is JsonObject or JsonArray:
                Step(list[index], node[index]);
                break;
            case 8 when index < list.Count:
                node[index] = list[index] = value;
                break;
            case 9 when list.Count > 0:
                int end = _random.Next(2) * (list.Count - 1);
                AssertSame(list[end], (end == 0 ? node.Shift() : node.Pop()).ToJson());
                list.RemoveAt(end);
                break;
            case 10:
                int count = _random.Next(Math.Min(4, list.Count - index + 1));
                IEnumerable<JsonNode> removed = node.Splice(index, count, value, "next").Select(old => old.ToJson());
                AssertSame(
                    new JsonArray(
                        [.. list.Skip(index).Take(count).Select(old => old?.DeepClone())]), new JsonArray([.. removed]));
                list.RemoveRange(index, count);
                list.Insert(index, "next");
                list.Insert(index, value);
                break;
            case 11:
                JsonArray imported = List(2);
                Import(node, imported);
                imported.ToList().ForEach(element => list.Add(element?.DeepClone()));
                break;
            case 12:
                node.Unshift(value);
                list.Insert(0, value);
                break;
            case 13 when index < list.Count:
                (node[index], node[other]) = (node[other], node[index]);
                (list[index], list[other]) = (list[other]?.DeepClone(), list[index]?.DeepClone());
                break;
            case 14 or 15 when index < list.Count:
                _removed.Add((list[index], node[index]));
                node.RemoveAt(index);
                list.RemoveAt(index);
                break;
            case 16 or 17 when _removed.Count > 0:
                (JsonNode model, DocumentNode moved) = TakeRemoved();
                node.Insert(index, moved);
                list.Insert(index, model);
                break;
            case 18:
                int[] ranks = [.. list.Select(_ => _random.Next())];
                foreach ((int at, var (_, json, element)) in ranks.Zip(list, node.Values).OrderBy(all => all.First).Index())
                {
                    (list[at], node[at]) = (json?.DeepClone(), element);
                }

                break;
            default:
                node.Add(value);
                list.Add(value);
                break;
        }
    }
}
