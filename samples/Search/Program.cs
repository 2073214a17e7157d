using BerkeleyAccess.Search;

DirectoryInfo folder = Directory.CreateTempSubdirectory();
using (SearchIndex index = SearchIndex.Open(Path.Combine(folder.FullName, "recipes.db"), analyzer: new AccentFoldingAnalyzer()))
{
    index.Add("soup", "Simmer the lentils with an onion, then add lemon and more lentils.");
    index.Add("tart", "Bake the pastry, fill it with lemon curd, and top it with crème fraîche.");
    index.Add("salad", "Toss tomato and onion with oil and a little lemon.");

    foreach (string query in (string[])["lemon -onion", "lentils OR tomato", "to*", "\"lemon curd\"", "Creme!"])
    {
        IReadOnlyList<SearchHit> hits = index.SearchLeniently(query).Hits;
        Console.WriteLine($"{query}: {string.Join(", ", hits.Select(hit => $"{hit.Uri} {hit.Score:F2}"))}");
    }

    Console.WriteLine($"soup is about {index.Keywords("soup")[0].Word}");
}

folder.Delete(recursive: true);
