namespace Compare;

/// <summary>The figures that the engines printed in the rounds of one piece of work.</summary>
internal sealed class Results
{
    private readonly List<(Engine Engine, string Figure, double Value)> _samples = [];

    /// <summary>The median of the rounds, for the best settings of the engine with this name.</summary>
    public double this[string engine, string figure] => _samples
        .Where(sample => sample.Engine.Name == engine && sample.Figure == figure)
        .GroupBy(sample => sample.Engine, sample => sample.Value)
        .Min(values => values.Order().ElementAt(values.Count() / 2));

    /// <summary>A figure of the C# worker.</summary>
    public double this[string figure] => this["C#", figure];

    public void Add(Engine engine, string output) => _samples.AddRange(output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
        .Select(line => line.Split(' ')).Select(words => (engine, words[0], double.Parse(words[1], null))));
}
