using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using BerkeleyAccess.Documents.Nodes;

namespace BerkeleyAccess.Documents.Json;

/// <summary>Turns a <see cref="JsonNode"/> into a copy in memory, without recursion.</summary>
internal static class JsonImport
{
    public static DocumentNode Copy(JsonNode? json)
    {
        Stack<(JsonNode From, CopiedNode Into, int Depth)> pending = [];
        DocumentNode top = Begin(json, depth: 1);
        while (pending.TryPop(out var parent))
        {
            IEnumerable<(string?, JsonNode?)> children = parent.From is JsonObject map
                ? map.Select(entry => ((string?)entry.Key, entry.Value))
                : parent.From.AsArray().Select(element => ((string?)null, element));
            foreach ((string? name, JsonNode? value) in children)
            {
                parent.Into.AddChild(new Child(name, Begin(value, parent.Depth + 1)));
            }
        }

        return top;

        DocumentNode Begin(JsonNode? node, int depth)
        {
            if (node is JsonValue value)
            {
                // A JsonValue may wrap any object, such as a date. Serialize it to get plain JSON.
                return AsScalar(value) ?? Begin(JsonNode.Parse(value.ToJsonString()), depth);
            }

            if (node is null)
            {
                return DocumentNode.Null;
            }

            CopiedNode copy = depth <= Document.MaxDepth
                ? new(node is JsonObject ? DocumentKind.Map : DocumentKind.List)
                : throw new JsonException($"The JSON is nested more than {Document.MaxDepth} deep, which is a document's limit.");
            pending.Push((node, copy, depth));
            return copy;
        }
    }

    private static DocumentNode? AsScalar(JsonValue value)
    {
        if (value.TryGetValue(out byte[]? bytes))
        {
            return bytes;
        }

        return value.GetValueKind() switch
        {
            JsonValueKind.True => ScalarNode.True,
            JsonValueKind.False => ScalarNode.False,
            JsonValueKind.Number => new ScalarNode(DocumentKind.Number, Encoding.ASCII.GetBytes(value.ToJsonString())),
            JsonValueKind.String when value.TryGetValue(out string? text) => ScalarNode.OfText(text),
            JsonValueKind.String when value.TryGetValue(out char character) => ScalarNode.OfText(character.ToString()),
            _ => null,
        };
    }
}
