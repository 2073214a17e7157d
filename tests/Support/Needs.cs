using System.Diagnostics.CodeAnalysis;

namespace BerkeleyAccess.Tests.Support;

/// <summary>Things outside the .NET SDK. A test that lacks one is skipped, but fails in CI.</summary>
internal static class Needs
{
    public static string Program(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name))
            .FirstOrDefault(System.IO.File.Exists) ?? Missing($"the program {name}");

    public static string File(string path) => Path.Exists(path) ? path : Missing(path);

    /// <summary>A real database of another program. Open a copy to write.</summary>
    public static string Corpus(string name) => File(Path.GetFullPath(Repository.PathOf("../shared/corpus/" + name)));

    public static string WordList() => File("/usr/share/dict/american-english");

    /// <summary>The real db 1.85.</summary>
    public static string Db185Library() =>
        (Directory.Exists("/usr/lib") ? Directory.GetDirectories("/usr/lib", "*-linux-gnu*") : []).Append("/usr/lib")
            .Select(folder => Path.Combine(folder, "libdb1.so.2"))
            .FirstOrDefault(System.IO.File.Exists) ?? Missing("libdb1.so.2 (libdb1-compat)");

    public static void Linux()
    {
        if (!OperatingSystem.IsLinux())
        {
            Missing("Linux");
        }
    }

    [DoesNotReturn]
    public static string Missing(string what) => throw (Environment.GetEnvironmentVariable("CI") == "true"
        ? new AssertionException($"CI must have {what}.")
        : (Exception)new IgnoreException($"Needs {what}."));
}
