using System.CommandLine;
using System.Numerics;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>The options that set the layout of a new file.</summary>
internal sealed class LayoutOptions(FileCommand command)
{
    public const string TypeHelp = "btree, hash, classic-hash, large-hash, recno for a flat file, " + SleepycatHelp;
    public const string SleepycatHelp = "or for Berkeley DB 5.3 sleepycat-btree, sleepycat-hash or sleepycat-recno.";

    private readonly Option<bool> _duplicates =
        command.AddFlag("--duplicates", "A new btree or sleepycat-hash keeps several values for a key.");

    private readonly Option<bool> _sorted =
        command.AddFlag("--sorted-duplicates", "A new sleepycat-btree or sleepycat-hash keeps them in order.");

    private readonly Option<bool> _numbers = command.AddFlag("--record-numbers", "A new sleepycat-btree numbers its pairs.");

    private readonly Option<bool> _renumber =
        command.AddFlag("--renumber", "A new sleepycat-recno moves later records down when one is deleted.");

    private readonly Option<bool> _checksums =
        command.AddFlag("--checksums", "A new Sleepycat file has a checksum in each page.");

    private readonly NumberOption _pageSize = command.AddOption(
        new NumberOption("--page-size", "BYTES", "The page size of a new file.", 512, 65536));

    private readonly ChoiceOption<ByteOrder> _byteOrder = command.AddOption(new ChoiceOption<ByteOrder>(
        "--byte-order", "little or big, for a new file.", ("little", ByteOrder.LittleEndian), ("big", ByteOrder.BigEndian)));

    /// <summary>The settings to open a path with. Null means that the file, or the dump's header, decides.</summary>
    public DbInfo? For(string path, DbInfo? type, DbOptions options)
    {
        if (!RawPaths.HasContents(path)
            || (options.SubDatabase is { } name && !DbMaintenance.ListSubDatabases(path, options).Contains(name)))
        {
            return ForNewFile(type);
        }

        if (command.Value(_duplicates) || command.Value(_sorted))
        {
            // In a file without duplicates, new values would replace those that the user wants to keep.
            using Db db = Db.Open(path, OpenFlags.ReadOnly, type, options);
            if (!db.AllowsDuplicates)
            {
                throw new ToolException($"{path} was made without duplicates; 'bdb convert --duplicates' can add them.");
            }
        }

        return type;
    }

    public DbInfo? ForNewFile(DbInfo? type)
    {
        bool duplicates = command.Value(_duplicates);
        int size = (int)(command.Value(_pageSize) ?? 0);
        ByteOrder order = command.Value(_byteOrder);
        if (size != 0 && !BitOperations.IsPow2(size))
        {
            throw new ToolException($"--page-size takes a power of two, such as 4096, not {size}.");
        }

        SleepycatSettings flags = new()
        {
            SortedDuplicates = command.Value(_sorted),
            RecordNumbers = command.Value(_numbers),
            Renumber = command.Value(_renumber),
            Checksums = command.Value(_checksums),
        };
        return type switch
        {
            { Sleepycat: not null } => WithLayout(type, size, order) with { Sleepycat = flags with { Duplicates = duplicates } },
            _ when flags != new SleepycatSettings() => throw new ToolException(
                "--sorted-duplicates, --record-numbers, --renumber and --checksums need a --type that begins with sleepycat."),
            _ when (duplicates, size, order) == default => type,
            null or BTreeInfo => new BTreeInfo { Duplicates = duplicates, PageSize = size, ByteOrder = order },
            _ when duplicates => throw new ToolException("only a btree or a sleepycat-hash can keep duplicates."),
            HashInfo => WithLayout(type, size, order),
            _ => throw new ToolException("a flat file has no page size or byte order."),
        };
    }

    private static DbInfo WithLayout(DbInfo type, int size, ByteOrder order) => type switch
    {
        BTreeInfo tree => tree with { PageSize = size, ByteOrder = order },
        HashInfo table => table with { BucketSize = size, ByteOrder = order },
        _ => (RecnoInfo)type with { PageSize = size, ByteOrder = order },
    };
}
