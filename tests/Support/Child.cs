using System.Diagnostics;
using System.Text;

namespace BerkeleyAccess.Tests.Support;

/// <summary>What a program did.</summary>
internal sealed record ChildResult(int ExitCode, byte[] Bytes, string Error)
{
    public string Output => Encoding.UTF8.GetString(Bytes);

    public ChildResult Succeeded()
    {
        Assert.That(ExitCode, Is.Zero, () => Error + Output);
        return this;
    }
}

/// <summary>Runs real programs.</summary>
internal static class Child
{
    // Only there to end a hang, so it is far beyond what the slowest machine needs.
    public static readonly TimeSpan Timeout = TimeSpan.FromMinutes(8);

    public static ChildResult Run(
        string program,
        IEnumerable<string> arguments,
        byte[]? input = null,
        string? folder = null,
        IReadOnlyDictionary<string, string>? environment = null)
    {
        using Process process = Start(program, arguments, folder, environment);
        using MemoryStream output = new();
        Task feeding = OnOwnThread(() => Feed(process, input ?? []));
        Task draining = OnOwnThread(() => process.StandardOutput.BaseStream.CopyTo(output));
        string error = "";
        Task listening = OnOwnThread(() => error = process.StandardError.ReadToEnd());
        if (!process.WaitForExit(Timeout) || !Task.WaitAll([feeding, draining, listening], Timeout))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{program} {string.Join(' ', arguments)} did not end.");
        }

        return new ChildResult(process.ExitCode, output.ToArray(), error);
    }

    /// <summary>Starts a program with all three streams redirected. The caller must call <see cref="CloseInput"/>.</summary>
    public static Process Start(
        string program,
        IEnumerable<string> arguments,
        string? folder = null,
        IReadOnlyDictionary<string, string>? environment = null)
    {
        ProcessStartInfo start = new(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder ?? "",
        };
        foreach ((string name, string value) in environment ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        return Process.Start(start)!;
    }

    /// <summary>Ends a program's input. Call this before Process.Dispose, whose own flush throws on a broken pipe.</summary>
    public static void CloseInput(Process process)
    {
        try
        {
            process.StandardInput.Close();
        }
        catch (IOException)
        {
            // The program has gone. The writer counts as closed all the same.
        }
    }

    private static void Feed(Process process, byte[] input)
    {
        try
        {
            process.StandardInput.BaseStream.Write(input);
        }
        catch (IOException)
        {
            // The program ended without reading it all; its exit code tells the rest.
        }

        CloseInput(process);
    }

    private static Task OnOwnThread(Action work) => Task.Factory.StartNew(work, TaskCreationOptions.LongRunning);
}
