namespace BerkeleyAccess.Tests.Crashes;

/// <summary>The model of a shared database: its commits in order. A state has each key's value, or null for none.</summary>
internal sealed class History(string?[] first)
{
    private readonly List<string?[]> _states = [first];
    private readonly List<(int Commit, TimeSpan Time)> _acknowledged = [];
    private int _newestSeen;

    /// <summary>The last commit that was begun. Whoever gets the write lock must find just this.</summary>
    public int Latest => _states.Count - 1;

    public string?[] this[int commit] => _states[commit];

    /// <summary>Under the write lock, as a commit begins. From now on readers may see it.</summary>
    public int Propose(string?[] state)
    {
        _states.Add(state);
        return Latest;
    }

    /// <summary>Under the write lock, after the latest commit has failed.</summary>
    public void Withdraw()
    {
        Assert.That(_newestSeen, Is.LessThan(Latest), "A reader saw a commit that failed.");
        _states.RemoveAt(Latest);
    }

    /// <summary>After a commit has returned. From now on readers must see it.</summary>
    public void Acknowledge(int commit, TimeSpan now) => _acknowledged.Add((commit, now));

    public int AcknowledgedBy(TimeSpan time) =>
        _acknowledged.Where(entry => entry.Time <= time).Select(entry => entry.Commit).DefaultIfEmpty().Max();

    /// <summary>Finds the first commit, from the oldest that is allowed, that explains all of some reads.</summary>
    public int Explain(List<(int Key, string? Value)> reads, int oldest)
    {
        for (int commit = oldest; commit <= Latest; commit++)
        {
            if (reads.TrueForAll(read => _states[commit][read.Key] == read.Value))
            {
                _newestSeen = Math.Max(_newestSeen, commit);
                return commit;
            }
        }

        string found = string.Join("; ", reads.Select(read => $"key {read.Key} as in [{string.Join(' ', CommitsWith(read))}]"));
        throw new AssertionException($"No commit from {oldest} to {Latest} explains what was read: {found}.");
    }

    private IEnumerable<int> CommitsWith((int Key, string? Value) read) =>
        Enumerable.Range(0, _states.Count).Where(commit => _states[commit][read.Key] == read.Value);
}
