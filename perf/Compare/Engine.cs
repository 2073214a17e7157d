namespace Compare;

/// <summary>A worker program. Its command line is its verb if it has one, the data file, and then the work.</summary>
/// <param name="Program">A path from <see cref="Runner.Output"/>.</param>
/// <param name="Settings">Words that are added to the work for this engine only.</param>
internal sealed record Engine(string Name, string Program, string Settings = "", string? Verb = null)
{
    public static Engine C { get; } = new("C", "ours");

    /// <summary>Which is faster depends on the work, so both run, and each row takes the better.</summary>
    public static Engine[] Lmdb { get; } = [new("LMDB", "lmdb"), new("LMDB", "lmdb", "writemap=1")];

    public static Engine Tkrzw { get; } = new("tkrzw", "tkrzw");

    public static Engine BerkeleyDb { get; } = new("Berkeley DB 5.3", "bdb53");

    public static Engine Db185 { get; } = new("db 1.85", "db185");

    public static Engine DbmDeep { get; } = new("DBM::Deep", "compare/Workers/dbm-deep.pl");

    public static Engine CSharp(string verb) => new("C#", "compare/Compare", Verb: verb);
}
