using System.Diagnostics;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary>Starts the programs that lie beside this one, the way that it was started itself.</summary>
internal static class Sibling
{
    public static Process Start(string name, params string[] arguments)
    {
        string program = Path.Combine(AppContext.BaseDirectory, name);
        string[] command = Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet"
            ? [Environment.ProcessPath!, program + ".dll"]
            : Environment.GetEnvironmentVariable("EMULATOR") is { Length: > 0 } emulator ? [emulator, program]
            : [program];
        ProcessStartInfo start = new(command[0], [.. command[1..], .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        };

        // A killed runtime would leave its sockets behind.
        start.Environment["DOTNET_EnableDiagnostics"] = "0";
        return Process.Start(start)!;
    }
}
