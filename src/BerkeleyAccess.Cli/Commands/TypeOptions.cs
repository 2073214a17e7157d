using System.CommandLine;
using System.Numerics;
using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>The options that say what an existing file is. Only flat files need them: the others describe themselves.</summary>
internal sealed class TypeOptions(Verb verb, string name = "--type", string? description = null)
{
    private const string ForReading = "recno reads a flat file, by line. btree and hash files are recognised without this.";

    private readonly Choice<DbInfo?> _type = verb.With(Types(name, description ?? ForReading));

    private readonly Number _recordLength =
        verb.With(new Number("--record-length", "BYTES", "Reads a flat file as records of this length.", 1, Db.MaxItemLength));

    private readonly Number _delimiter =
        verb.With(new Number("--delimiter", "BYTE", "The byte, 0 to 255, that ends or pads a flat file's records.", 0, 255));

    public DbInfo? Info => (verb.Value(_type), verb.Value(_recordLength), verb.Value(_delimiter)) switch
    {
        (var type, null, null) => type,
        (null or RecnoInfo, var length, var delimiter) =>
            new RecnoInfo { FixedLength = length is not null, RecordLength = (int)(length ?? 0), Delimiter = (byte?)delimiter },
        _ => throw new ToolException("--record-length and --delimiter are for recno only."),
    };

    public static Choice<DbInfo?> Types(string name, string description) => new(
        name,
        description,
        ("btree", new BTreeInfo()),
        ("hash", new HashInfo()),
        ("classic-hash", new HashInfo { Format = HashFormat.Classic }),
        ("large-hash", new HashInfo { Format = HashFormat.Large }),
        ("recno", new RecnoInfo()));
}

/// <summary>The options that shape a new file.</summary>
internal sealed class LayoutOptions(Verb verb)
{
    public const string TypeHelp = "btree, hash, classic-hash, large-hash, or recno for a flat file.";

    private readonly Option<bool> _duplicates = verb.Flag("--duplicates", "A new btree keeps several values for a key.");
    private readonly Number _pageSize = verb.With(new Number("--page-size", "BYTES", "The page size of a new file.", 512, 65536));

    private readonly Choice<ByteOrder> _byteOrder = verb.With(new Choice<ByteOrder>(
        "--byte-order", "little or big, for a new file.", ("little", ByteOrder.LittleEndian), ("big", ByteOrder.BigEndian)));

    /// <summary>The settings to open a path with: null, to follow the file or the dump, unless something was asked for.</summary>
    public DbInfo? For(string path, DbInfo? type, DbOptions options)
    {
        if (!RawPaths.HasContents(path))
        {
            return ForNewFile(type);
        }

        if (verb.Value(_duplicates))
        {
            // Carrying on would replace values that the user means to keep.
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
        bool duplicates = verb.Value(_duplicates);
        int size = (int)(verb.Value(_pageSize) ?? 0);
        ByteOrder order = verb.Value(_byteOrder);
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
