using System.Text;

namespace BerkeleyAccess;

/// <summary>How <see cref="DbDump"/> loads text.</summary>
public sealed record LoadOptions
{
    /// <summary>The format of the input. All but <see cref="DumpFormat.Text"/> are recognised without this.</summary>
    public DumpFormat? Format { get; init; }

    /// <summary>
    /// The encoding of input that has no byte-order mark. By default UTF-8; UTF-16 is also recognised. Text is stored as UTF-8.
    /// </summary>
    public Encoding? Encoding { get; init; }

    /// <summary>The one database to take from a dump that holds several.</summary>
    public string? Database { get; init; }

    /// <summary>Whether a key that is already there keeps its value, as with <see cref="DbFlag.R_NOOVERWRITE"/>.</summary>
    public bool NoOverwrite { get; init; }

    /// <summary>
    /// When loading into a path: what to open it as. By default an existing file keeps its type, and a new one follows the
    /// dump's header or else is a btree.
    /// </summary>
    public DbInfo? Info { get; init; }

    /// <summary>When loading into a path: the settings of the handle.</summary>
    public DbOptions? OpenOptions { get; init; }

    /// <summary>What error messages call the input.</summary>
    public string InputName { get; init; } = "the input";

    /// <summary>Periodically receives the number of records read, on the calling thread.</summary>
    public IProgress<long>? Progress { get; init; }
}
