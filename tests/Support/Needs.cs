using System.Diagnostics.CodeAnalysis;

namespace BerkeleyAccess.Tests.Support;

/// <summary>
/// Things outside the .NET SDK. A test that lacks one is skipped, but fails in CI. Tests that are skipped with the same words
/// share a line of the output, so the words name what to install, and not the one file that was looked for.
/// </summary>
internal static class Needs
{
    public static string Program(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name))
            .FirstOrDefault(System.IO.File.Exists) ?? Missing(Describe(name));

    public static string File(string path) => Path.Exists(path) ? path : Missing(Describe(path));

    /// <summary>A real database of another program. Open a copy to write.</summary>
    public static string Corpus(string name)
    {
        string folder = Path.GetFullPath(Repository.PathOf("../shared/corpus"));
        return Directory.Exists(folder) ? File(Path.Combine(folder, name)) : Missing($"the folder of real databases, {folder}");
    }

    public static string WordList() => File("/usr/share/dict/american-english");

    /// <summary>The real db 1.85.</summary>
    public static string Db185Library() =>
        (Directory.Exists("/usr/lib") ? Directory.GetDirectories("/usr/lib", "*-linux-gnu*") : []).Append("/usr/lib")
            .Select(folder => Path.Combine(folder, "libdb1.so.2"))
            .FirstOrDefault(System.IO.File.Exists) ?? Missing(Describe("libdb1.so.2"));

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

    private static string Describe(string file) => file switch
    {
        "cc" or "gcc" or "c++" => "a C and C++ compiler (Debian package g++)",
        "make" => "make (Debian package make)",
        "nm" or "objcopy" => "nm and objcopy (Debian package binutils)",
        "pkg-config" => "pkg-config (Debian package pkg-config)",
        "script" => "script (Debian package bsdutils)",
        "gdbmtool" => "gdbmtool (Debian package gdbmtool)",
        "libdb1.so.2" => "the db 1.85 library (Debian package libdb1-compat)",
        "db5.3_load" or "db5.3_dump" or "db5.3_upgrade" or "db5.3_verify" =>
            "the Berkeley DB 5.3 tools (Debian package db5.3-util)",
        "/usr/include/db.h" => "the Berkeley DB 5.3 headers (Debian package libdb5.3-dev)",
        "/usr/share/dict/american-english" => "the word list (Debian package wamerican)",
        _ => Path.IsPathRooted(file) ? file : $"the program {file}",
    };
}
