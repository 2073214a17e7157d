namespace BerkeleyAccess.Native.Tests;

/// <summary>Builds the C library, once for all tests, and programs that use it.</summary>
internal static class CLibrary
{
    private static readonly Lazy<ChildResult> Build = new(() => Make());
    private static readonly Dictionary<string, string> Programs = [];

    public static string Headers => Repository.PathOf("native-compat/include");

    public static string Tests => Repository.PathOf("tests/BerkeleyAccess.Native.Tests");

    /// <summary>The library's file, brought up to date.</summary>
    public static string Built()
    {
        Needs.Linux();
        Array.ForEach(["cc", "make", "objcopy", "dotnet"], tool => Needs.Program(tool));
        if (Build.Value.ExitCode != 0 && Build.Value.Output.Contains("error NU1", StringComparison.Ordinal))
        {
            Needs.Missing($"the NativeAOT packages from NuGet: {Build.Value.Output}");
        }

        Build.Value.Succeeded();
        return Repository.PathOf("native-compat/out/libberkeleyaccess.so");
    }

    // The test runner's settings for MSBuild would reach the build that make starts.
    public static ChildResult Make(params string[] arguments) => Child.Run(
        "env",
        ["-u", "MSBUILD_EXE_PATH", "-u", "MSBuildExtensionsPath", "-u", "MSBuildSDKsPath",
            "make", "-C", Repository.PathOf("native-compat"), .. arguments]);

    /// <summary>A program from the given sources, linked with the library.</summary>
    public static string Program(string name, params string[] sources)
    {
        string folder = Path.GetDirectoryName(Built())!;
        return Compile(name, [.. sources, "-pthread", "-L", folder, $"-Wl,-rpath,{folder}", "-lberkeleyaccess"]);
    }

    /// <summary>Compiles against the library's headers, once for each name.</summary>
    public static string Compile(string name, params string[] arguments) => CompileWith(Headers, name, arguments);

    public static string CompileWith(string headers, string name, params string[] arguments)
    {
        if (!Programs.TryGetValue(name, out string? program))
        {
            program = Path.Combine(AppContext.BaseDirectory, name);
            string[] options = ["-std=gnu11", "-g", "-Wall", "-Wextra", "-I", headers, "-o", program];
            Child.Run(Needs.Program("cc"), [.. options, .. arguments], folder: Tests).Succeeded();
            Programs[name] = program;
        }

        return program;
    }

    /// <summary>Checks the integrity of every file named *.db.</summary>
    public static void AssertSound(Scratch scratch)
    {
        foreach (string file in Directory.GetFiles(scratch.Folder, "*.db"))
        {
            using Db db = Db.Open(file);
            db.AssertSound();
        }
    }
}
