using ZoneTree;
using ZoneTree.Options;

namespace Managed;

/// <summary>No log: the fill is made durable by one merge to disk at its end, as the others' is by one sync.</summary>
internal sealed class ZoneTreeStore(string folder) : IStore
{
    private readonly IZoneTree<Memory<byte>, Memory<byte>> _tree = new ZoneTreeFactory<Memory<byte>, Memory<byte>>()
        .SetDataDirectory(folder)
        .SetMutableSegmentMaxItemCount(2 * Records.Count)
        .ConfigureWriteAheadLogOptions(log => log.WriteAheadLogMode = WriteAheadLogMode.None)
        .OpenOrCreate();

    public void FillAndSync(Records records)
    {
        for (int index = 0; index < Records.Count; index++)
        {
            _tree.Upsert(records.KeyToStore(index).ToArray(), records.ValueOf(records.KeyToStore(index)).ToArray());
        }

        _tree.Maintenance.MoveMutableSegmentForward();
        _tree.Maintenance.StartMergeOperation()?.Join();
    }

    public void GetAll(Records records)
    {
        Memory<byte> key = new byte[16];
        for (int index = 0; index < Records.Count; index++)
        {
            records.KeyToFind(index).CopyTo(key.Span);
            _tree.TryGet(key, out Memory<byte> value);
            records.Check(key.Span, value.Span);
        }
    }

    public int Scan(Records records)
    {
        using IZoneTreeIterator<Memory<byte>, Memory<byte>> iterator = _tree.CreateIterator();
        int count = 0;
        for (; iterator.Next(); count++)
        {
            records.Check(iterator.CurrentKey.Span, iterator.CurrentValue.Span);
        }

        return count;
    }

    public void Dispose() => _tree.Dispose();
}
