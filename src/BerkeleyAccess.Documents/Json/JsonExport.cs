using System.Text.Json;
using System.Text.Json.Nodes;
using BerkeleyAccess.Documents.Nodes;

namespace BerkeleyAccess.Documents.Json;

/// <summary>Turns a node into JSON, without recursion. A node that is referred to twice appears twice.</summary>
internal static class JsonExport
{
    private const int FlushLength = 1 << 16;

    public static JsonNode? ToNode(DocumentNode top)
    {
        Stack<JsonNode> open = [];
        JsonNode? result = null;
        Walk(top, leave: _ => open.Pop(), enter: child =>
        {
            JsonNode? json = WithoutChildren(child.Value);
            if (!open.TryPeek(out JsonNode? parent))
            {
                result = json;
            }
            else if (child.Name is null)
            {
                parent.AsArray().Add(json);
            }
            else
            {
                parent[child.Name] = json;
            }

            if (child.Value is not ScalarNode)
            {
                open.Push(json!);
            }
        });
        return result;
    }

    /// <summary>Returns the number of bytes written.</summary>
    public static long Write(DocumentNode top, Stream json, JsonWriterOptions options)
    {
        using Utf8JsonWriter writer = new(json, options);
        Walk(top, child => WriteStart(child, writer), kind => WriteEnd(kind, writer));
        writer.Flush();
        return writer.BytesCommitted;
    }

    private static void Walk(DocumentNode top, Action<Child> enter, Action<DocumentKind> leave)
    {
        Stack<(DocumentNode Node, IEnumerator<Child> Children)> path = [];
        HashSet<DocumentNode> onPath = [];
        Visit(new Child(null, top));
        while (path.TryPeek(out var parent))
        {
            if (parent.Children.MoveNext())
            {
                Visit(parent.Children.Current);
            }
            else
            {
                onPath.Remove(path.Pop().Node);
                leave(parent.Node.Kind);
            }
        }

        void Visit(Child child)
        {
            if (child.Value is not ScalarNode)
            {
                if (!onPath.Add(child.Value))
                {
                    string where = string.Join('/', path.Reverse().Select(step => step.Children.Current.Name ?? "[]"));
                    throw new JsonException($"JSON cannot hold a cycle, and {where} leads back to a node that contains it.");
                }

                if (path.Count == Document.MaxDepth)
                {
                    throw new JsonException($"The node is nested more than {Document.MaxDepth} deep. Export it in parts.");
                }

                path.Push((child.Value, child.Value.Children().GetEnumerator()));
            }

            enter(child);
        }
    }

    private static JsonNode? WithoutChildren(DocumentNode node) => node.Kind switch
    {
        DocumentKind.Map => new JsonObject(),
        DocumentKind.List => new JsonArray(),
        DocumentKind.Text or DocumentKind.Bytes => JsonValue.Create(node.ToString()),
        DocumentKind.Null => null,
        _ => JsonNode.Parse(((ScalarNode)node).Payload),
    };

    private static void WriteStart(Child child, Utf8JsonWriter writer)
    {
        if (child.Name is not null)
        {
            writer.WritePropertyName(child.Name);
        }

        switch (child.Value)
        {
            case { Kind: DocumentKind.Map }:
                writer.WriteStartObject();
                break;
            case { Kind: DocumentKind.List }:
                writer.WriteStartArray();
                break;
            case ScalarNode { Kind: DocumentKind.Text } text:
                writer.WriteStringValue(text.Payload);
                break;
            case ScalarNode { Kind: DocumentKind.Bytes } bytes:
                writer.WriteBase64StringValue(bytes.Payload);
                break;
            case ScalarNode { Kind: DocumentKind.Number } number:
                // Unlike WriteRawValue, an element keeps the writer's indentation, and unlike a double it keeps every digit.
                JsonElement.Parse(number.Payload).WriteTo(writer);
                break;
            case { Kind: DocumentKind.Boolean }:
                writer.WriteBooleanValue((bool)child.Value);
                break;
            default:
                writer.WriteNullValue();
                break;
        }

        if (writer.BytesPending >= FlushLength)
        {
            writer.Flush();
        }
    }

    private static void WriteEnd(DocumentKind kind, Utf8JsonWriter writer)
    {
        if (kind == DocumentKind.Map)
        {
            writer.WriteEndObject();
        }
        else
        {
            writer.WriteEndArray();
        }
    }
}
