namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Something of a value that does not come back from its JSON.</summary>
/// <param name="Fault">What happens to it, as the rest of a sentence.</param>
/// <param name="Path">Where it is in the value, such as <c>.Lines[2].Price</c>.</param>
internal sealed record Loss(string Fault, string Path = "")
{
    public Loss Under(string step) => this with { Path = step + Path };
}
