using System.Runtime.InteropServices;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>Lets file permissions bind a test even when it runs as root.</summary>
internal static partial class Unprivileged
{
    /// <summary>Runs work on a thread of its own, which first gives up its capabilities.</summary>
    public static void Run(Action work)
    {
        Needs.Linux();

        // That thread may be unable to read the checkout.
        foreach (string assembly in Directory.GetFiles(AppContext.BaseDirectory, "*.dll").Where(IsOfProduct))
        {
            System.Reflection.Assembly.LoadFrom(assembly);
        }

        Task.Factory.StartNew(
            () =>
            {
                const uint Version3 = 0x20080522;
                Assert.That(SetCapabilities([Version3, 0], new uint[6]), Is.Zero);
                work();
            },
            TaskCreationOptions.LongRunning).GetAwaiter().GetResult();
    }

    private static bool IsOfProduct(string path) =>
        Path.GetFileName(path) is "System.IO.Hashing.dll" or "CommunityToolkit.HighPerformance.dll" or "BerkeleyAccess.dll";

    [LibraryImport("libc", EntryPoint = "capset")]
    private static partial int SetCapabilities(Span<uint> header, Span<uint> sets);
}
