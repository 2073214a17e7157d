using System.IO.Hashing;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>
/// The model of a file whose writers may fail or die: every state that one of them has tried to commit, and which state it built
/// on. The states that lead to the last are the commits.
/// </summary>
internal sealed class Lineage
{
    private readonly Dictionary<(ulong, int), State> _states = [];
    private readonly Dictionary<FileVersion, State> _versions = [];
    private readonly HashSet<State> _seen = [], _refused = [];

    public Lineage(byte[] first) => Acknowledged = Propose(null, first);

    /// <summary>The latest state whose commit has returned.</summary>
    public State Acknowledged { get; private set; }

    public State Propose(State? parent, byte[] bytes) => _states[KeyOf(bytes)] = new State(parent, bytes);

    public void Acknowledge(State state)
    {
        _seen.Add(state);
        Acknowledged = state.DescendsFrom(Acknowledged) ? state : Acknowledged;
    }

    /// <summary>The commit has failed, or was rolled back, and its writer has said so.</summary>
    public void Refuse(State state) => _refused.Add(state);

    /// <summary>The state that has these bytes, which must be <paramref name="oldest"/> or a later one.</summary>
    public State Identify(byte[] bytes, State oldest, string who)
    {
        State? state = _states.GetValueOrDefault(KeyOf(bytes));
        Assert.That(state is not null, $"{who} found {bytes.Length} bytes that no writer made.");
        Assert.That(state!.DescendsFrom(oldest), $"{who} missed a commit.");
        return state;
    }

    /// <summary>
    /// As <see cref="Identify"/>, for a reader: what it has seen must last, and its version must name nothing else.
    /// </summary>
    public State Read(Store store, State oldest, string who)
    {
        State state = Identify(store.ReadAll(), oldest, who);
        _seen.Add(state);
        _versions.TryAdd(store.Version, state);
        Assert.That(_versions[store.Version] == state, $"{who} gives another state's version to its own.");
        return state;
    }

    public void AssertEndsIn(State last)
    {
        Assert.That(_seen.All(last.DescendsFrom), "A state that was acknowledged or read is lost.");
        Assert.That(!_refused.Any(last.DescendsFrom), "A commit that failed is in the file.");
    }

    private static (ulong, int) KeyOf(byte[] bytes) => (XxHash3.HashToUInt64(bytes), bytes.Length);

    internal sealed class State(State? parent, byte[] bytes)
    {
        public byte[] Bytes => bytes;

        public bool DescendsFrom(State other) => this == other || parent?.DescendsFrom(other) == true;
    }
}
