// Fills hash tables with default settings far beyond what db 1.85 holds, reads everything back, and prints a Markdown table.
using System.Diagnostics;
using HashScale;

const string Usage = """
    usage: HashScale [RUN...]
    A run is COUNTxVALUE_BYTES or COUNTxVALUE_BYTES@CACHE_MB. Files are made in the temporary folder, and removed.
    The default is: 1000000x100 3000000x100 10000000x100 40000x100000@64
    """;

if (args is ["--row", string one] && Workload.Parse(one) is Workload only)
{
    Console.WriteLine(only.Run());
    return 0;
}

string[] runs = args.Length > 0 ? args : ["1000000x100", "3000000x100", "10000000x100", "40000x100000@64"];
if (runs.Any(run => Workload.Parse(run) is null))
{
    Console.Error.WriteLine(Usage);
    return 2;
}

Console.WriteLine(Workload.Heading);
foreach (string run in runs)
{
    // A process for each run, so that its peak memory is its own.
    bool isHosted = Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet";
    string[] program = isHosted ? [Environment.GetCommandLineArgs()[0]] : [];
    using Process child = Process.Start(Environment.ProcessPath!, [.. program, "--row", run]);
    child.WaitForExit();
    if (child.ExitCode != 0)
    {
        return 1;
    }
}

return 0;
