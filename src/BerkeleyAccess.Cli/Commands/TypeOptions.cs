using System.CommandLine;
using System.Numerics;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>The options that give a file's type. A flat file always needs them, because it has no header.</summary>
internal sealed class TypeOptions(FileCommand command, string name, string? description)
{
    private const string ReadingHelp = "recno reads a flat file, by line. btree and hash files are recognised without this.";

    private readonly ChoiceOption<DbInfo?> _type = command.AddOption(Types(name, description ?? ReadingHelp));

    private readonly NumberOption _recordLength = command.AddOption(
        new NumberOption("--record-length", "BYTES", "Reads a flat file as records of this length.", 1, Db.MaxItemLength));

    private readonly NumberOption _delimiter = command.AddOption(
        new NumberOption("--delimiter", "BYTE", "The byte, 0 to 255, that ends or pads a flat file's records.", 0, 255));

    public DbInfo? Info => (command.Value(_type), command.Value(_recordLength), command.Value(_delimiter)) switch
    {
        (var type, null, null) => type,
        (null or RecnoInfo, var length, var delimiter) =>
            new RecnoInfo { FixedLength = length is not null, RecordLength = (int)(length ?? 0), Delimiter = (byte?)delimiter },
        _ => throw new ToolException("--record-length and --delimiter are for recno only."),
    };

    public static ChoiceOption<DbInfo?> Types(string name, string description) => new(
        name,
        description,
        ("btree", new BTreeInfo()),
        ("hash", new HashInfo()),
        ("classic-hash", new HashInfo { Format = HashFormat.Classic }),
        ("large-hash", new HashInfo { Format = HashFormat.Large }),
        ("recno", new RecnoInfo()));
}

/// <summary>The options that set the layout of a new file.</summary>
internal sealed class LayoutOptions(FileCommand command)
{
    public const string TypeHelp = "btree, hash, classic-hash, large-hash, or recno for a flat file.";

    private readonly Option<bool> _duplicates = command.AddFlag("--duplicates", "A new btree keeps several values for a key.");

    private readonly NumberOption _pageSize = command.AddOption(
        new NumberOption("--page-size", "BYTES", "The page size of a new file.", 512, 65536));

    private readonly ChoiceOption<ByteOrder> _byteOrder = command.AddOption(new ChoiceOption<ByteOrder>(
        "--byte-order", "little or big, for a new file.", ("little", ByteOrder.LittleEndian), ("big", ByteOrder.BigEndian)));

    /// <summary>The settings to open a path with. Null means that the file, or the dump's header, decides.</summary>
    public DbInfo? For(string path, DbInfo? type, DbOptions options)
    {
        if (!RawPaths.HasContents(path))
        {
            return ForNewFile(type);
        }

        if (command.Value(_duplicates))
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

        return type switch
        {
            _ when (duplicates, size, order) == default => type,
            null or BTreeInfo => new BTreeInfo { Duplicates = duplicates, PageSize = size, ByteOrder = order },
            _ when duplicates => throw new ToolException("only a btree can keep duplicates."),
            HashInfo table => table with { BucketSize = size, ByteOrder = order },
            _ => throw new ToolException("a flat file has no page size or byte order."),
        };
    }
}
