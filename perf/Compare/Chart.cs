using System.Text;

namespace Compare;

/// <summary>Draws the rows that have a target as bars, in SVG.</summary>
internal static class Chart
{
    private const int Left = 340, Top = 56, RowHeight = 30, PixelsPerUnit = 220, Width = 900;
    private const double LongestBar = 2.3;
    private const string CSharpColour = "#2563a8", CColour = "#e08a1e";

    public static string Draw(List<Row> rows)
    {
        int bottom = Top + (rows.Count * RowHeight), height = bottom + 30;
        StringBuilder svg = new($"""
            <svg xmlns="http://www.w3.org/2000/svg" width="{Width}" height="{height}" font-family="sans-serif" font-size="13">
            <rect width="100%" height="100%" fill="white"/>
            <text x="12" y="22" font-size="15" font-weight="bold">Our time over the peer's: shorter is better</text>
            <text x="{Left}" y="44" fill="{CSharpColour}">■ C#</text><text x="{Left + 50}" y="44" fill="{CColour}">■ C</text>
            <text x="{Left + 92}" y="44">| target</text>

            """);
        foreach (double mark in (double[])[0, 0.5, 1, 1.5, 2])
        {
            svg.Append(null, $"""<path d="M{X(mark)} {Top}V{bottom}" stroke="{(mark == 1 ? "#777" : "#ddd")}"/>""");
            svg.AppendLine(null, $"""<text x="{X(mark)}" y="{bottom + 18}" text-anchor="middle">{mark}</text>""");
        }

        foreach ((int index, Row row) in rows.Index())
        {
            int y = Top + (index * RowHeight);
            svg.Append(null, $"""<text x="{Left - 8}" y="{y + 19}" text-anchor="end">{row.Work} ({row.Peer})</text>""");
            svg.Append(Bar(y + 4, row.CSharpRatio, CSharpColour)).Append(Bar(y + 15, row.CRatio, CColour));
            svg.AppendLine(null, $"""<path d="M{X(row.Target!.Value)} {y + 2}v26" stroke="black" stroke-width="2"/>""");
        }

        return svg.AppendLine("</svg>").ToString();
    }

    private static int X(double ratio) => Left + (int)(Math.Min(ratio, LongestBar) * PixelsPerUnit);

    private static string Bar(int y, double ratio, string colour) =>
        $"""<rect x="{Left}" y="{y}" width="{X(ratio) - Left}" height="10" fill="{colour}"/>""";
}
