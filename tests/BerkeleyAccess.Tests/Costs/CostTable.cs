using System.Text.RegularExpressions;

namespace BerkeleyAccess.Tests.Costs;

/// <summary>The manual's table of costs. A row names calls in backquotes, or else describes one job in plain words.</summary>
internal static class CostTable
{
    public static IReadOnlyList<(string Work, string Column, string Cost)> Cells { get; } = Read();

    private static List<(string, string, string)> Read()
    {
        string[][] rows =
        [
            .. File.ReadLines(Repository.PathOf("docs/guide.md")).SkipWhile(line => line != "## Costs")
                .SkipWhile(line => !line.StartsWith('|')).TakeWhile(line => line.StartsWith('|'))
                .Select(line => line.Split('|', StringSplitOptions.TrimEntries)[1..^1]),
        ];
        return
        [
            .. from row in rows[2..]
               from work in WorkIn(row[0])
               from column in rows[0].Index().Skip(1)
               select (work, column.Item, row[column.Index]),
        ];
    }

    private static IEnumerable<string> WorkIn(string cell) =>
        cell.StartsWith('`') ? Regex.Matches(cell, "`(.+?)`").Select(call => call.Groups[1].Value) : [cell];
}
