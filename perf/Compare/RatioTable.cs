namespace Compare;

/// <summary>One comparison. Times are in nanoseconds per operation.</summary>
internal sealed record Row(string Work, string Peer, double PeerTime, double CSharpTime, double CTime, double? Target)
{
    public double CSharpRatio => CSharpTime / PeerTime;

    public double CRatio => CTime / PeerTime;
}

/// <summary>Prints a suite's rows as Markdown, as they are measured.</summary>
internal sealed class RatioTable
{
    private readonly List<string> _notes = [];

    public RatioTable() => Markdown.Heading(["Work", "Peer"], ["Peer's time", "C#", "C", "C# ÷ peer", "C ÷ peer", "Target"]);

    public List<Row> Rows { get; } = [];

    public void Add(string work, Results results, string phase, string peer, double? target = null)
    {
        Row row = new(work, peer, results[peer, phase], results[phase], results["C", phase], target);
        Rows.Add(row);
        Markdown.Row(work, peer, Duration(row.PeerTime), Duration(row.CSharpTime), Duration(row.CTime),
            Ratio(row.CSharpRatio, target), Ratio(row.CRatio, target), $"{target:0.0#}");
    }

    public void AddEach(string work, Results results, string peer, params string[] phases) =>
        Array.ForEach(phases, phase => Add($"{work}: {phase}", results, phase, peer));

    public void NoteFileSize(string work, Results results, string peer) => _notes.Add(
        $"File after the {work}: {Megabytes(results["file-bytes"])}, "
        + $"{results["file-bytes"] / results[peer, "file-bytes"]:F3} of {peer}'s.");

    public void NoteMemory(string work, Results results) => _notes.Add(
        $"Peak memory, {work}: {Megabytes(results["peak-bytes"])} in C#, {Megabytes(results["C", "peak-bytes"])} in C. "
        + $"Allocated per get: {results["get-allocated"]:F2} bytes.");

    public void PrintNotes() => Console.WriteLine(string.Concat(_notes.Select(note => $"\n- {note}")));

    private static string Megabytes(double bytes) => $"{bytes / (1 << 20):N0} MiB";

    private static string Duration(double nanoseconds) => nanoseconds switch
    {
        < 20_000 => $"{nanoseconds:N0} ns",
        < 5_000_000 => $"{nanoseconds / 1e3:N0} µs",
        _ => $"{nanoseconds / 1e6:N0} ms",
    };

    /// <summary>Bold marks a missed target, or where there is none, a loss.</summary>
    private static string Ratio(double ratio, double? target) =>
        Math.Round(ratio, 2) > (target ?? 1) ? $"**{ratio:F2}**" : $"{ratio:F2}";
}
