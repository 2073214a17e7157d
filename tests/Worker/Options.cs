namespace BerkeleyAccess.Tests.Worker;

/// <summary>The settings that all verbs start from.</summary>
internal static class Options
{
    /// <summary>Waits for other processes far longer than any test holds a lock.</summary>
    public static DbOptions Shared { get; } =
        new() { Durability = Durability.ProcessKill, BusyTimeout = TimeSpan.FromMinutes(5) };
}
