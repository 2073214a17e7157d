using BerkeleyAccess.Documents;

namespace BerkeleyAccess.Tests.Worker;

/// <summary>Programs that end with a handle open. Each stores "kept", and one also stores "lost".</summary>
internal static class ExitVerbs
{
    public static void EndWithoutDispose(string what, string file)
    {
        switch (what)
        {
            case "db":
                Db.Open(file, OpenFlags.ReadWrite | OpenFlags.Create).Put("kept"u8, "1"u8);
                GC.Collect();
                GC.WaitForPendingFinalizers();
                break;
            case "lines":
                LineFile.Open(file).Add("kept");
                break;
            case "document":
                Document.Open(file).Root["kept"] = 1;
                break;
            default:
                LeaveDictionary(what, DbDictionary.Open<string, string>(file, options: new() { BusyTimeout = TimeSpan.Zero }));
                break;
        }
    }

    private static void LeaveDictionary(string how, DbDictionary<string, string> pairs)
    {
        pairs["kept"] = "1";
        switch (how)
        {
            case "exit":
                Environment.Exit(0);
                break;
            case "transaction":
                pairs.BeginTransaction();
                pairs["lost"] = "1";
                break;
            case "later-handler":
                pairs.Remove("kept");
                AppDomain.CurrentDomain.ProcessExit += (_, _) => pairs["kept"] = "1";
                break;
            case "busy-threads":
                StartInBackground(() => pairs["kept"] = "1");
                StartInBackground(() => pairs.ContainsKey("kept"));
                break;
        }
    }

    private static void StartInBackground(Action work)
    {
        TaskCompletionSource running = new();
        new Thread(() =>
        {
            while (true)
            {
                work();
                running.TrySetResult();
            }
        })
        { IsBackground = true }.Start();
        running.Task.Wait();
    }
}
