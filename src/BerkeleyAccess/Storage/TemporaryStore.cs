namespace BerkeleyAccess.Storage;

/// <summary>A handle's use of a <see cref="MemoryFile"/>: as its one writer, or as a reader.</summary>
internal sealed class TemporaryStore(MemoryFile file, bool isReadOnly) : Store
{
    private MemoryCommit _commit;
    private MemoryPin? _pin;
    private bool _isDisposed;

    public override string? Path => null;

    public override string Name => "the in-memory database";

    public override int Descriptor => -1;

    public override bool IsReadOnly => isReadOnly;

    public override bool IsCrashSafe => true;

    public override long Length => isReadOnly ? _commit.Length : file.Length;

    public override bool IsStale => isReadOnly && _commit.Number != (_pin is null ? file.Commits : _pin.Commit.Number);

    public override FileVersion Version => _commit.Version;

    public override Store OpenReader()
    {
        ObjectDisposedException.ThrowIf(!file.TryJoin(), this);
        return new TemporaryStore(file, isReadOnly: true);
    }

    public override bool TryListChanges(FileVersion since, List<long> blocks) => file.TryListChanges(since, Version, blocks);

    public override void Refresh() => _commit = _pin?.Commit ?? file.LastCommit;

    public override int Read(Span<byte> buffer, long offset) =>
        isReadOnly ? file.Read(_commit, _pin, buffer, offset) : file.ReadChanged(buffer, offset);

    public override void Pin()
    {
        // Nobody can commit under the writer.
        _pin = isReadOnly ? file.Pin() : null;
        base.Pin();
    }

    // There is no file to copy, so it is enough that the reads agree.
    public override void LockShared()
    {
        Pin();
        State = StoreState.Shared;
    }

    public override void Unlock()
    {
        if (_pin is not null)
        {
            file.Unpin(_pin);
            _pin = null;
        }

        base.Unlock();
    }

    public override void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        RefuseIfFailed();
        State = StoreState.Failed;
        file.Write(bytes, offset);
        State = StoreState.Changed;
    }

    public override void SetLength(long length)
    {
        RefuseIfFailed();
        State = StoreState.Failed;
        file.SetLength(length);
        State = StoreState.Changed;
    }

    public override void Commit()
    {
        RefuseIfFailed();
        if (HasChanges)
        {
            State = StoreState.Failed;
            file.Commit();
            (_commit, State) = (file.LastCommit, StoreState.Reserved);
        }
    }

    public override void Rollback()
    {
        if (HasChanges)
        {
            State = StoreState.Failed;
            file.Rollback();
            State = StoreState.Reserved;
        }
    }

    public override void Dispose()
    {
        if (!_isDisposed)
        {
            _isDisposed = true;
            Unlock();
            file.Leave();
        }
    }
}
