// Users, groups and a queue of jobs as one nested document, changed a node at a time.
using System.Text.Json;
using System.Text.Json.Nodes;
using BerkeleyAccess.Documents;

DirectoryInfo folder = Directory.CreateTempSubdirectory("documents-");
try
{
    using var document = Document.Open(Path.Combine(folder.FullName, "site.db"));
    DocumentNode root = document.Root;
    root.Import(JsonNode.Parse("""{ "users": { "ann": { "tags": [], "credit": 10.50 }, "bob": { "tags": ["guest"] } } }""")!);
    root["users"]["ann"]["tags"].Add("admin");

    // A stored map is put by reference, so both paths lead to the same user.
    root["owner"] = root["users"]["ann"];
    root["owner"]["credit"] = (decimal)root["owner"]["credit"] + 1;
    Console.WriteLine($"ann has {root["users"]["ann"]["credit"]}");

    DocumentNode jobs = root.GetOrAddList("jobs");
    jobs.Add(new JsonObject { ["remove"] = "bob" });

    // The job leaves the queue if and only if its work is done.
    using (var transaction = document.BeginTransaction())
    {
        while (jobs.Shift() is { } job)
        {
            root["users"].Remove(job["remove"].ToString());
        }

        transaction.Commit();
    }

    using Stream output = Console.OpenStandardOutput();
    root.Export(output, new JsonWriterOptions { Indented = true });
    Console.WriteLine();
}
finally
{
    folder.Delete(recursive: true);
}
