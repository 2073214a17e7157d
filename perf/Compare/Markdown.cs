namespace Compare;

/// <summary>Prints tables in the form that docs/performance.md has them.</summary>
internal static class Markdown
{
    /// <summary>The columns of text come first, and are aligned left; those of numbers are aligned right.</summary>
    public static void Heading(string[] text, string[] numbers)
    {
        Row([.. text, .. numbers]);
        Console.WriteLine($"|{string.Concat(text.Select(_ => "---|"))}{string.Concat(numbers.Select(_ => "--:|"))}");
    }

    public static void Row(params string[] cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");
}
