using Microsoft.CodeAnalysis;

namespace BerkeleyAccess.Manual.Tests;

/// <summary>What a project file would give the compiler.</summary>
internal static class Compiler
{
    public const string ImplicitUsings = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;
        """;

    /// <summary>The framework, and those of the tests' own assemblies whose names start with a word.</summary>
    public static MetadataReference[] References(string family) =>
        [.. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(path => Path.GetFileName(path).Split('.')[0] is var first && (first == "System" || first == family))
            .Select(path => MetadataReference.CreateFromFile(path))];
}
