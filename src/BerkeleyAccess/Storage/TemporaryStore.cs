using System.Runtime.InteropServices;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>The store of an in-memory database. It need not survive a crash, so its undo log has no checksums or syncs.</summary>
internal sealed class TemporaryStore(IDisk disk) : PrivateStore
{
    // An entry of the undo log is a block's offset, then its old contents.
    private const int EntrySize = sizeof(long) + Blocks.Size;

    private readonly ScratchBuffer _data = new(disk);
    private readonly ScratchBuffer _undo = new(disk);
    private readonly SparseBitSet _saved = new();
    private long _committedLength;
    private bool _hasFailed;

    public override string? Path => null;

    public override string Name => "the in-memory database";

    public override int Descriptor => -1;

    public override bool IsReadOnly => false;

    public override bool IsCrashSafe => true;

    public override long Length => _data.Length;

    public override bool HasFailed => _hasFailed;

    public override int Read(Span<byte> buffer, long offset) => _data.Read(buffer, offset);

    public override void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        BeginChange(offset, offset + bytes.Length);
        _data.Write(bytes, offset);
        _hasFailed = false;
    }

    public override void SetLength(long length)
    {
        BeginChange(length, Length);
        _data.SetLength(length);
        _hasFailed = false;
    }

    public override void Commit()
    {
        RefuseIfFailed();
        ClearUndoLog();
    }

    public override void Rollback()
    {
        _hasFailed = true;
        _data.SetLength(_committedLength);
        Span<byte> entry = stackalloc byte[EntrySize];
        for (long position = 0; _undo.Read(entry, position) == EntrySize; position += EntrySize)
        {
            long offset = MemoryMarshal.Read<long>(entry);
            _data.Write(entry.Slice(sizeof(long), Blocks.Clip(Blocks.Size, offset, _committedLength)), offset);
        }

        ClearUndoLog();
        _hasFailed = false;
    }

    public override void Dispose()
    {
        _data.Dispose();
        _undo.Dispose();
    }

    /// <summary>Saves the old contents of a range, and marks the store as failed until the caller has made its change.</summary>
    private void BeginChange(long start, long end)
    {
        RefuseIfFailed();
        _hasFailed = true;
        Span<byte> entry = start < _committedLength ? stackalloc byte[EntrySize] : [];
        for (long offset = start; offset < Math.Min(end, _committedLength); offset = Blocks.RoundUp(offset + 1))
        {
            long block = offset / Blocks.Size;
            if (_saved.Add(block))
            {
                MemoryMarshal.Write(entry, block * Blocks.Size);
                _data.Read(entry[sizeof(long)..], block * Blocks.Size);
                _undo.Write(entry, _undo.Length);
            }
        }
    }

    private void ClearUndoLog()
    {
        _undo.SetLength(0);
        _saved.Clear();
        _committedLength = Length;
    }
}
