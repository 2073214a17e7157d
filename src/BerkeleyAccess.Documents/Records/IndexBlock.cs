using System.Buffers.Binary;

namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// One block of a list's index. At height 0 a child is an element's slot; above, it is a block, with its count of elements.
/// <code>
/// height:1  child:8 ...              (height 0)
/// height:1  (child:8 size:4) ...     (above)
/// </code>
/// </summary>
internal sealed class IndexBlock
{
    public const int MaxChildren = 64;

    // A split leaves blocks half full, so a taller tree would need more insertions than there are slot numbers.
    private const int MaxHeight = 13;
    private const int ChildrenAt = 1, SizeAt = 8;

    private byte[] _bytes;

    public IndexBlock(int height) => _bytes = [(byte)height];

    private IndexBlock(byte[] bytes) => _bytes = bytes;

    public ReadOnlySpan<byte> Bytes => _bytes;

    public int Height => _bytes[0];

    public int Count => (_bytes.Length - ChildrenAt) / Stride;

    /// <summary>The number of elements below this block.</summary>
    public int Size => Enumerable.Range(0, Count).Aggregate(0, (sum, position) => sum + SizeOf(position));

    private int Stride => Height == 0 ? SizeAt : SizeAt + sizeof(int);

    public static IndexBlock Parse(Db db, ReadOnlySpan<byte> bytes) =>
        !bytes.IsEmpty && new IndexBlock(bytes.ToArray()) is { Height: <= MaxHeight, Count: <= MaxChildren } block
            && block.OffsetOf(block.Count) == bytes.Length
            ? block
            : throw db.Damaged("a block of a list's index is malformed");

    public long ChildAt(int position) => BinaryPrimitives.ReadInt64BigEndian(_bytes.AsSpan(OffsetOf(position)));

    public int SizeOf(int position) =>
        Height == 0 ? 1 : BinaryPrimitives.ReadInt32BigEndian(_bytes.AsSpan(OffsetOf(position) + SizeAt));

    public void SetSize(int position, int size) =>
        BinaryPrimitives.WriteInt32BigEndian(_bytes.AsSpan(OffsetOf(position) + SizeAt), size);

    /// <summary>Finds the child that holds an index, or else the last child, and makes the index relative to it.</summary>
    public int Locate(ref int index)
    {
        int position = 0;
        for (int last = Count - 1; position < last && index >= SizeOf(position); position++)
        {
            index -= SizeOf(position);
        }

        return position;
    }

    public void Insert(int position, long child, int size)
    {
        int offset = OffsetOf(position);
        Span<byte> entry = stackalloc byte[SizeAt + sizeof(int)];
        BinaryPrimitives.WriteInt64BigEndian(entry, child);
        BinaryPrimitives.WriteInt32BigEndian(entry[SizeAt..], size);
        _bytes = [.. Bytes[..offset], .. entry[..Stride], .. Bytes[offset..]];
    }

    public void Remove(int position) => _bytes = [.. Bytes[..OffsetOf(position)], .. Bytes[OffsetOf(position + 1)..]];

    /// <summary>Moves the later half of the children to a new block.</summary>
    public IndexBlock SplitOff()
    {
        int middle = OffsetOf(Count / 2);
        IndexBlock right = new([(byte)Height, .. Bytes[middle..]]);
        _bytes = _bytes[..middle];
        return right;
    }

    private int OffsetOf(int position) => ChildrenAt + (position * Stride);
}
