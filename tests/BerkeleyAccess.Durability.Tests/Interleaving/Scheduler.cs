using System.Runtime.ExceptionServices;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>Runs actors one at a time in virtual time, so that a seed decides how they interleave.</summary>
/// <remarks>
/// Each actor has a thread, for its stack alone. It runs until it sleeps, which it may do by chance at any
/// <see cref="SwitchPoint"/>. The actor that is due first then goes on, and the clock jumps to its time.
/// </remarks>
internal sealed class Scheduler(int seed, double preemptionChance)
{
    private const int MaxSteps = 2_000_000;

    // From a microsecond, which reorders two calls, to 16 ms, in which others get through whole commits.
    private const int MaxDelayBits = 14;

    private readonly Random _random = new(seed);
    private readonly PriorityQueue<Actor, (TimeSpan Due, int Step)> _sleeping = new();
    private Actor _running;
    private ExceptionDispatchInfo? _failure;
    private int _steps;

    public TimeSpan Now { get; private set; }

    /// <summary>Which actor was resumed, at which step and when.</summary>
    public List<(int Actor, int Step, TimeSpan Time)> Schedule { get; } = [];

    /// <summary>Runs the actors to their ends, and throws the first failure.</summary>
    public void Run(params Action[] scripts)
    {
        Actor[] actors = [.. scripts.Select((_, number) => new Actor(number))];
        Thread[] threads = [.. actors.Select(actor => new Thread(() => Act(actor, scripts[actor.Number])))];
        foreach (Actor actor in actors)
        {
            _sleeping.Enqueue(actor, (Now, ++_steps));
            threads[actor.Number].IsBackground = true;
            threads[actor.Number].Start();
        }

        ResumeNext();
        Assert.That(threads.All(thread => thread.Join(Child.Timeout)), "An actor loops without calling the disk.");
        _failure?.Throw();
    }

    public void SwitchPoint()
    {
        _steps++;
        if (_random.NextDouble() < preemptionChance)
        {
            Sleep(TimeSpan.FromMicroseconds(_random.Next(1 << _random.Next(MaxDelayBits + 1))));
        }
    }

    public void Sleep(TimeSpan time)
    {
        if (++_steps > MaxSteps)
        {
            throw new TimeoutException($"Livelock: the actors have not finished after {MaxSteps} steps.");
        }

        Actor self = _running;
        _sleeping.Enqueue(self, (Now + time, _steps));
        ResumeNext();
        self.AwaitResumption();
    }

    private void Act(Actor actor, Action script)
    {
        actor.AwaitResumption();
        try
        {
            script();
        }
        catch (Exception failure)
        {
            _failure ??= ExceptionDispatchInfo.Capture(failure);
        }

        ResumeNext();
    }

    private void ResumeNext()
    {
        if (_sleeping.TryDequeue(out Actor next, out (TimeSpan Due, int) place))
        {
            (_running, Now) = (next, place.Due);
            Schedule.Add((next.Number, _steps, Now));
            next.Resume();
        }
    }

    private sealed class Actor(int number)
    {
        // Spinning would only take the processor from the one actor that can run.
        private readonly ManualResetEventSlim _resumed = new(initialState: false, spinCount: 0);

        public int Number => number;

        public void Resume() => _resumed.Set();

        public void AwaitResumption()
        {
            _resumed.Wait();
            _resumed.Reset();
        }
    }
}
