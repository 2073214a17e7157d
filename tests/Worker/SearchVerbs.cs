using BerkeleyAccess.Search;

namespace BerkeleyAccess.Tests.Worker;

internal static class SearchVerbs
{
    /// <summary>Indexes the input with accents folded. The name that it prints tells whether globalization is on.</summary>
    public static void IndexFolded(string file)
    {
        using StreamReader input = new(Console.OpenStandardInput());
        using SearchIndex index = SearchIndex.Open(file, analyzer: new AccentFoldingAnalyzer(), options: Options.Shared);
        index.Add("input", input.ReadToEnd());
        Console.Write(new UnicodeAnalyzer().Name);
    }
}
