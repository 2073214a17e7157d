using System.Text.Json;
using System.Text.Json.Nodes;
using BerkeleyAccess.Documents.Json;

namespace BerkeleyAccess.Documents;

// Import and export.
public abstract partial class DocumentNode
{
    /// <summary>A copy of some JSON, ready to be stored: <c>root["tags"] = new JsonArray("a", "b")</c>.</summary>
    /// <exception cref="JsonException">It is nested deeper than <see cref="Document.MaxDepth"/>.</exception>
    public static implicit operator DocumentNode(JsonNode? json) => JsonImport.Copy(json);

    /// <summary>
    /// Merges an object into this map, or appends an array to this list. Where the map and the object both have a map under
    /// a name, those merge too; any other value is replaced. A failure changes nothing.
    /// </summary>
    /// <exception cref="JsonException">It is nested deeper than <see cref="Document.MaxDepth"/>.</exception>
    public void Import(JsonNode json)
    {
        ArgumentNullException.ThrowIfNull(json);
        DocumentNode copy = json;
        Container().Stored(Kind).Merge(staging => staging.Add(copy));
    }

    /// <summary>Like <see cref="Import(JsonNode)"/>, for UTF-8 JSON of any size. Other writers wait meanwhile.</summary>
    /// <exception cref="JsonException">It is not JSON, or is nested deeper than <see cref="Document.MaxDepth"/>.</exception>
    public void Import(Stream json)
    {
        ArgumentNullException.ThrowIfNull(json);
        Container().Stored(Kind).Merge(staging => new JsonStreamImport(staging).Read(json));
    }

    /// <summary>Copies this node, and all below it, into memory.</summary>
    /// <exception cref="JsonException">It holds a cycle, or is nested deeper than <see cref="Document.MaxDepth"/>.</exception>
    public JsonNode? ToJson() => ReadLocked(() => JsonExport.ToNode(this));

    /// <summary>Writes this node, and all below it, as UTF-8 JSON of any size. It is of one commit, and writers go on.</summary>
    /// <exception cref="JsonException">It holds a cycle, or is nested deeper than <see cref="Document.MaxDepth"/>.</exception>
    public void Export(Stream json, JsonWriterOptions options = default) =>
        ReadLocked(() => JsonExport.Write(this, json, options));
}
