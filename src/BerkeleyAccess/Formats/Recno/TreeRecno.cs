namespace BerkeleyAccess.Formats.Recno;

/// <summary>Recno with no source: the tree is the database, in a file of its own or in memory.</summary>
internal sealed class TreeRecno(AccessContext context, Framing framing, RecordTree tree) : RecnoMethod(context, framing)
{
    internal override DbFormat Format => DbFormat.BTree185;

    public override bool TryRead(long index, out ReadOnlySpan<byte> record)
    {
        record = index < tree.Count ? tree.Read(index) : default;
        return index < tree.Count;
    }

    public override Peeked Peek(long index, out ReadOnlySpan<byte> record) => tree.Peek(index, out record);

    public override long CountUpTo(long limit) => Math.Min(limit, tree.Count);

    public override int LengthOf(long index) => Exists(index) ? tree.LengthOf(index) : -1;

    public override int Read(long index, int offset, Span<byte> destination) =>
        Exists(index) ? tree.Read(index, offset, destination) : -1;

    protected internal override void Reload() => tree.Reload();

    protected internal override void Flush() => tree.Flush();

    protected internal override void Verify(Action<DbFault> report) => tree.Verify(report);

    internal override DbInfo Describe(DbInfo opened) => (RecnoInfo)opened with
    {
        PageSize = Cache.PageSize,
        ByteOrder = tree.ByteOrder,
        TreeFile = null,
        PathIsTree = Context.Store.Path is not null,
    };

    internal override DbStatistics Measure() => tree.Measure();

    protected override bool TryAppendAt(long index, ReadOnlySpan<byte> tail) => Exists(index) && tree.TryAppend(index, tail);

    protected override void InsertAt(long index, ReadOnlySpan<byte> record) => tree.Insert(index, record);

    protected override void ReplaceAt(long index, ReadOnlySpan<byte> record) => tree.Replace(index, record);

    protected override void DeleteAt(long index) => tree.Delete(index);

    protected override void DeleteAll() => tree.Clear();
}
