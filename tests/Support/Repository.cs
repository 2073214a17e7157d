namespace BerkeleyAccess.Tests.Support;

/// <summary>Finds files of the checkout.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot(AppContext.BaseDirectory);

    public static string PathOf(string relative) => Path.Combine(Root, relative);

    public static string Fixture(string name) => PathOf("tests/Fixtures/" + name);

    /// <summary>A program that the test project references, built in the same configuration as the tests.</summary>
    public static string Built(string project, string assembly)
    {
        DirectoryInfo framework = new(AppContext.BaseDirectory);
        return Path.Combine(Root, project, "bin", framework.Parent!.Name, framework.Name, assembly + ".dll");
    }

    private static string FindRoot(string folder) =>
        File.Exists(Path.Combine(folder, "global.json")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);
}
