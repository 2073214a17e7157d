namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Something of a value that does not come back from its JSON.</summary>
/// <param name="Fault">What happens to it, as the rest of a sentence.</param>
/// <param name="Path">Where it is in the value, such as <c>.Lines[2].Price</c>.</param>
internal sealed record Loss(string Fault, string Path = "")
{
    public static readonly Loss NotRestored = new(
        "would not be read back; give it a public setter, a constructor parameter or [JsonInclude], or mark it [JsonIgnore]");

    public Loss Under(string step) => this with { Path = step + Path };

    public ArgumentException In(Type type) => new($"{CodecNames.Spell(type)}{Path} {Fault}");
}
