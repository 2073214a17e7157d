namespace BerkeleyAccess.Tests.Crashes;

/// <summary>
/// How a system differs behind <see cref="IDisk"/>. What its own classes hide, such as the mandatory locks and the pending
/// removals of Windows, is not here: <c>tests/Platforms</c> checks that.
/// </summary>
internal sealed record SystemRules(string Name)
{
    public static SystemRules Linux { get; } = new("Linux");

    /// <summary>At its worst. If its file system does lock directories, it follows the rules of Linux.</summary>
    public static SystemRules MacOS { get; } = new("macOS") { RefusesDirectoryLocks = true };

    public static SystemRules Windows { get; } = new("Windows")
    {
        OpensDirectories = false,
        HasOwners = false,
        ShortensMappedFiles = false,
        SyncsWithoutWriteAccess = false,
    };

    /// <summary>If not, they are neither locked nor synced, and a file's name becomes durable with the file.</summary>
    public bool OpensDirectories { get; private init; } = true;

    public bool RefusesDirectoryLocks { get; private init; }

    public bool HasOwners { get; private init; } = true;

    public bool ShortensMappedFiles { get; private init; } = true;

    public bool SyncsWithoutWriteAccess { get; private init; } = true;

    public override string ToString() => Name;
}
