using System.Text.Json.Nodes;
using BerkeleyAccess;
using BerkeleyAccess.Documents;

namespace Compare;

/// <summary>The phases of dbm-deep.pl, on a document. Each visits every user once, in scattered order, from the root.</summary>
internal static class DocumentsWorker
{
    /// <summary>
    /// With "each-change", a change reaches the system and other processes before the call returns, as DBM::Deep's do by
    /// default. With "buffered", we sync once per phase, inside the timing. DBM::Deep never calls fsync, so neither do we.
    /// </summary>
    public static string[] Modes { get; } = ["each-change", "buffered"];

    public static void Run(string path, int users)
    {
        const int Rounds = 5;
        int files = 0;
        foreach (string mode in Modes)
        {
            WarmUp(seconds: 3, () => RunPhases($"{path}.{files++}", users, mode, (_, work) => work()));
            for (int round = 0; round < Rounds; round++)
            {
                RunPhases($"{path}.{files++}", users, mode, Time);
            }
        }
    }

    private static void RunPhases(string path, int users, string mode, Action<string, Func<long>> run)
    {
        DbOptions options = new() { Durability = Durability.ProcessKill, AutoCommit = mode == "each-change" };
        using Document document = Document.Open(path, options: new DocumentOptions { Database = options });
        DocumentNode root = document.Root;
        root.GetOrAddMap("users");
        Phase("store", (name, _) => root["users"][name] =
            new JsonObject { ["name"] = name, ["address"] = new JsonObject { ["zip"] = 0 }, ["tags"] = new JsonArray(1) });
        Phase("write-zip", (name, number) => root["users"][name]["address"]["zip"] = number);
        Phase("push-tag", (name, number) => root["users"][name]["tags"].Add(2 * number));
        Phase("read-zip", (name, number) => Require((long)root["users"][name]["address"]["zip"] == number, "the user's zip"));
        Phase("read-tag", (name, number) => Require((long)root["users"][name]["tags"][1] == 2 * number, "the user's tag"));

        void Phase(string phase, Action<string, int> step) => run($"{mode}/{phase}", () =>
        {
            for (int index = 0; index < users; index++)
            {
                int number = index * 7919 % users;
                step($"user{number}", number);
            }

            document.Sync();
            return users;
        });
    }
}
