using System.Buffers.Binary;

namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// The header record of a map or a list.
/// <code>
/// references:8  count:4  (a list: slots used:8  the root IndexBlock)
/// </code>
/// </summary>
internal sealed class NodeRecord(long id, DocumentKind kind)
{
    private const int CountAt = 8, MapLength = 12, SlotsUsedAt = 12, RootAt = 20;

    public long Id => id;

    /// <summary>How many cells refer to the node. The file itself counts as one for the root.</summary>
    public long References { get; set; } = 1;

    public int Count { get; set; }

    /// <summary>The last number that a list gave to an element or a block.</summary>
    public long SlotsUsed { get; set; }

    /// <summary>The top of a list's index; null for a map.</summary>
    public IndexBlock? Root { get; set; } = kind == DocumentKind.List ? new IndexBlock(height: 0) : null;

    /// <exception cref="InvalidOperationException">The node has been deleted.</exception>
    public static NodeRecord Read(Db db, long id) => Find(db, id) ?? throw db.Deleted();

    /// <summary>Reads a node that a cell refers to, and that must therefore exist.</summary>
    public static NodeRecord ReadReferenced(Db db, long id) =>
        Find(db, id) ?? throw db.Damaged($"node {id} is referred to but missing");

    public void Write(Db db)
    {
        Span<byte> bytes = stackalloc byte[Root is null ? MapLength : RootAt + Root.Bytes.Length];
        BinaryPrimitives.WriteInt64BigEndian(bytes, References);
        BinaryPrimitives.WriteInt32BigEndian(bytes[CountAt..], Count);
        if (Root is not null)
        {
            BinaryPrimitives.WriteInt64BigEndian(bytes[SlotsUsedAt..], SlotsUsed);
            Root.Bytes.CopyTo(bytes[RootAt..]);
        }

        db.Put(RecordKey.Node(id), bytes);
    }

    /// <summary>Refuses to grow past what an <see cref="int"/> counts.</summary>
    public void RequireRoom(Db db, int more)
    {
        if (more > int.MaxValue - Count)
        {
            throw new DatabaseException(DbError.TooLarge, $"{db.Name}: a map or a list holds at most {int.MaxValue} values.");
        }
    }

    public static NodeRecord? Find(Db db, long id)
    {
        if (!db.TryGet(RecordKey.Node(id), out ReadOnlySpan<byte> bytes))
        {
            return null;
        }

        if (bytes.Length is not (MapLength or > RootAt))
        {
            throw db.Damaged($"the record of node {id} has {bytes.Length} bytes");
        }

        NodeRecord node = new(id, DocumentKind.Map)
        {
            References = BinaryPrimitives.ReadInt64BigEndian(bytes),
            Count = BinaryPrimitives.ReadInt32BigEndian(bytes[CountAt..]),
        };
        if (bytes.Length > RootAt)
        {
            node.SlotsUsed = BinaryPrimitives.ReadInt64BigEndian(bytes[SlotsUsedAt..]);
            node.Root = IndexBlock.Parse(db, bytes[RootAt..]);
        }

        return node is { References: > 0, Count: >= 0 } ? node : throw db.Damaged($"node {id} has an impossible count");
    }
}
