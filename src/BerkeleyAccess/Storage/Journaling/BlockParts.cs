namespace BerkeleyAccess.Storage;

/// <summary>Cuts the buffer of a read at the boundaries of blocks, for <c>foreach</c>.</summary>
internal ref struct BlockParts(Span<byte> buffer, long offset)
{
    private Span<byte> _rest = buffer;
    private long _offset = offset;

    public BlockPart Current { get; private set; }

    public readonly BlockParts GetEnumerator() => this;

    public bool MoveNext()
    {
        int start = (int)(_offset % Blocks.Size), length = Math.Min(_rest.Length, Blocks.Size - start);
        Current = new BlockPart(_offset / Blocks.Size, start, _rest[..length]);
        _rest = _rest[length..];
        _offset += length;
        return length > 0;
    }
}

/// <summary>The bytes of a buffer that stand for one block, from a start within that block.</summary>
internal readonly ref struct BlockPart(long block, int start, Span<byte> bytes)
{
    public long Block { get; } = block;

    public int Start { get; } = start;

    public Span<byte> Bytes { get; } = bytes;
}
