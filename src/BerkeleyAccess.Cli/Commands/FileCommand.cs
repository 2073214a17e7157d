using System.CommandLine;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>A command that works on one file, named by its first argument.</summary>
internal abstract class FileCommand : Command
{
    private const long CacheSize = 16 << 20;

    private readonly Argument<string> _file;
    private readonly NumberOption _wait =
        new("--wait", "SECONDS", "How long to wait for another process's lock. [default: 10]", 0, 1_000_000);
    private readonly Option<string?> _database = new("--database", "-s") { HelpName = "NAME" };
    private readonly Option<bool> _ignoreLog = new("--ignore-log")
    {
        Description = "Writes even to a file of a Berkeley DB environment with a log.",
        Arity = ArgumentArity.Zero,
    };

    private TypeOptions? _type;
    private ParseResult? _parsed;

    protected FileCommand(Shell shell, string name, string description, string file = "The database.")
        : base(name, description)
    {
        Shell = shell;
        Add(_file = new("FILE") { Description = file });
        _wait.Recursive = true;
        Add(_wait);
        SetHandler(this, Run);
    }

    protected Shell Shell { get; }

    protected string FilePath =>
        Value(_file) is { Length: > 0 } path ? path : throw new ToolException("the file's name is empty.");

    protected string? Database => Value(_database);

    protected DbInfo? RequestedType => _type?.Info;

    /// <summary>The settings for FILE that the options ask for, or null to detect them.</summary>
    protected virtual DbInfo? RequestedInfo => RequestedType;

    protected DbOptions OpenOptions => Value(_wait) is long seconds
        ? new() { IgnoreLog = Value(_ignoreLog), BusyTimeout = TimeSpan.FromSeconds(seconds) }
        : new() { IgnoreLog = Value(_ignoreLog) };

    private ParseResult Parsed => _parsed ?? throw new InvalidOperationException("The command is not running.");

    public T? Value<T>(Option<T> option) => Parsed.GetValue(option);

    public T? Value<T>(Argument<T> argument) => Parsed.GetValue(argument);

    /// <summary>Adds an option before <c>--wait</c>, which the help lists last.</summary>
    public T AddOption<T>(T option)
        where T : Option
    {
        Options.Insert(Options.Count - 1, option);
        return option;
    }

    public Option<bool> AddFlag(string name, string description, params string[] aliases) =>
        AddOption(new Option<bool>(name, aliases) { Description = description, Arity = ArgumentArity.Zero });

    protected static Argument<string?> AddArgument(Command command, string name, string description, bool isOptional = false)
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

    protected void SetHandler(Command command, Func<int> run) => command.SetAction(parsed =>
    {
        _parsed = parsed;
        return run();
    });

    protected void AddTypeOptions(string name = "--type", string? description = null) => _type = new(this, name, description);

    protected void AddDatabaseOption(string description = "The sub-database, in a file that holds several.") =>
        AddOption(_database).Description = description;

    protected void AddIgnoreLogOption() => AddOption(_ignoreLog);

    /// <summary>Opens FILE with a small cache. A command reads most pages once, so a large one would not help.</summary>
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

    protected DbInfo? SourceInfo() => RequestedInfo switch
    {
        RecnoInfo { Sleepycat: null } flat => DetectedType() switch
        {
            null => flat,
            DatabaseType.Recno => null,
            _ => throw new ToolException($"{FilePath}: it is a database, not a flat file; leave out --type."),
        },
        var other => other,
    };

    /// <summary>
    /// The type that FILE's header gives, or null. Any file can be opened as a flat file, and editing a database that way would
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
        catch (DatabaseException error) when (error.Error == DbError.WrongFormat)
        {
            return null;
        }
    }

    /// <summary>The names of the sub-databases to work on: the chosen one, or all. A file without any gives one null.</summary>
    protected IReadOnlyList<string?> Databases()
    {
        bool mayHoldSeveral = Database is null && RequestedInfo is not RecnoInfo { Sleepycat: null };
        IReadOnlyList<string?> all = mayHoldSeveral ? DbMaintenance.ListSubDatabases(FilePath, OpenOptions) : [];
        return all.Count > 0 ? all : [Database];
    }
}
