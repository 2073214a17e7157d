using System.Diagnostics;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary><c>bdb</c>, as a process.</summary>
internal static class ToolChecks
{
    public static void The_tool_stores_dumps_loads_and_compacts()
    {
        Run("put fruit.db apple", input: "red");
        Run("load copy.db", input: Run("dump fruit.db"));
        Run("compact copy.db");
        Expect.Equal(Run("get copy.db apple"), "red\n");
        Expect.FolderHolds("copy.db", "fruit.db");
    }

    public static void The_tool_edits_lines()
    {
        File.WriteAllText("notes.txt", "one\n");
        Run("lines notes.txt append two");
        Expect.Equal(File.ReadAllText("notes.txt"), "one\ntwo\n");
    }

    private static string Run(string command, string input = "")
    {
        using Process tool = Sibling.Start("bdb", command.Split(' '));
        tool.StandardInput.Write(input);
        tool.StandardInput.Close();
        string output = tool.StandardOutput.ReadToEnd();
        tool.WaitForExit();
        Expect.Equal(tool.ExitCode, 0, $"The exit code of '{command}'");
        return output;
    }
}
