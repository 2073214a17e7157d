using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>A command that works on one file, named by its first argument.</summary>
internal abstract class Verb : Command
{
    private const long CacheSize = 16 << 20;

    private readonly Argument<string> _file;
    private readonly Number _wait =
        new("--wait", "SECONDS", "How long to wait for another process's lock. [default: 10]", 0, 1_000_000);
    private readonly Option<string?> _database = new("--database", "-s") { HelpName = "NAME" };
    private ParseResult? _line;

    protected Verb(Shell shell, string name, string description, string file = "The database.")
        : base(name, description)
    {
        Shell = shell;
        Add(_file = new("FILE") { Description = file });
        _wait.Recursive = true;
        Add(_wait);
        Handle(this, Run);
    }

    protected Shell Shell { get; }

    protected string FilePath =>
        Value(_file) is { Length: > 0 } path ? path : throw new ToolException("the file's name is empty.");

    protected string? Database => Value(_database);

    /// <summary>How FILE is to be opened, where the user has said.</summary>
    protected virtual DbInfo? AskedInfo => null;

    protected DbOptions OpenOptions =>
        Value(_wait) is long seconds ? new() { BusyTimeout = TimeSpan.FromSeconds(seconds) } : new();

    private ParseResult Line => _line ?? throw new InvalidOperationException("The command is not running.");

    public T? Value<T>(Option<T> option) => Line.GetValue(option);

    public T? Value<T>(Argument<T> argument) => Line.GetValue(argument);

    /// <summary>Adds an option to this command.</summary>
    public T With<T>(T option)
        where T : Option
    {
        Options.Insert(Options.Count - 1, option);
        return option;
    }

    public Option<bool> Flag(string name, string description, params string[] aliases) =>
        With(new Option<bool>(name, aliases) { Description = description, Arity = ArgumentArity.Zero });

    protected static Argument<string?> Positional(Command command, string name, string description, bool isOptional = false)
    {
        Argument<string?> argument = new(name)
        {
            Description = description,
            Arity = isOptional ? ArgumentArity.ZeroOrOne : ArgumentArity.ExactlyOne,
        };
        command.Add(argument);
        return argument;
    }

    protected abstract int Run();

    protected void Handle(Command command, Func<int> run) => command.SetAction(line =>
    {
        _line = line;
        return run();
    });

    protected void OfferDatabase(string description = "The sub-database, in a file that holds several.") =>
        With(_database).Description = description;

    /// <summary>Opens FILE with a small cache: a command meets most pages once, so a large one would only fill memory.</summary>
    protected Db Open(OpenFlags flags = OpenFlags.ReadOnly, string? database = null)
    {
        DbOptions options = OpenOptions with { SubDatabase = database ?? Database };
        DbInfo? info = SourceInfo();
        if (info is null)
        {
            using Db detected = Db.Open(FilePath, flags, null, options);
            info = detected.Info;
        }

        return Db.Open(FilePath, flags, info with { CacheSize = CacheSize }, options);
    }

    protected DbInfo? SourceInfo() => AskedInfo switch
    {
        RecnoInfo flat => DetectedType() switch
        {
            null => flat,
            DatabaseType.Recno => null,
            _ => throw new ToolException($"{FilePath}: it is a database, not a flat file; leave out --type."),
        },
        var other => other,
    };

    /// <summary>
    /// The type that FILE has if it describes itself. Any bytes pass for a flat file, so editing a database as one would
    /// destroy it.
    /// </summary>
    private DatabaseType? DetectedType()
    {
        // A pipe has no length, and must not be opened twice.
        if (!RawPaths.HasContents(FilePath))
        {
            return null;
        }

        try
        {
            using Db db = Db.Open(FilePath, OpenFlags.NonBlocking, null, OpenOptions with { SubDatabase = Database });
            return db.Type;
        }
        catch (DatabaseException refusal) when (refusal.Error == DbError.WrongFormat)
        {
            return null;
        }
    }

    /// <summary>The chosen sub-database, or else all of them. A file that has none gives one null.</summary>
    protected IReadOnlyList<string?> Databases()
    {
        bool mayHoldSeveral = Database is null && AskedInfo is not RecnoInfo;
        IReadOnlyList<string?> all = mayHoldSeveral ? DbMaintenance.ListSubDatabases(FilePath, OpenOptions) : [];
        return all.Count > 0 ? all : [Database];
    }
}
