using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>
/// The contents of an in-memory database, which one writer and any number of readers use under one lock. It need not survive a
/// crash, so its undo log has no checksums or syncs.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "It has several users, and the last to leave disposes.")]
internal sealed class MemoryFile(IDisk disk)
{
    private readonly Lock _lock = new();
    private readonly ScratchBuffer _data = new(disk);
    private readonly SavedBlocks _undo = new(disk);
    private readonly ChangedBlocks _changed = new();

    // Weak, so that a snapshot that was never disposed costs nothing once it has been collected.
    private readonly List<WeakReference<MemoryPin>> _pins = [];

    // Null until there is a reader.
    private byte[]? _ring;
    private FileVersion _version;
    private long _committedLength, _commits;
    private int _users = 1;

    /// <summary>The length with the writer's changes. Only the writer asks.</summary>
    public long Length => _data.Length;

    public long Commits => Volatile.Read(ref _commits);

    public MemoryCommit LastCommit
    {
        get
        {
            lock (_lock)
            {
                return new MemoryCommit(_commits, _version, _committedLength);
            }
        }
    }

    /// <summary>Reads with the writer's changes. Only the writer asks, so nothing can change meanwhile.</summary>
    public int ReadChanged(Span<byte> buffer, long offset) => _data.Read(buffer, offset);

    /// <summary>Reads a commit, which must be the last unless it is pinned.</summary>
    public int Read(MemoryCommit commit, MemoryPin? pin, Span<byte> buffer, long offset)
    {
        lock (_lock)
        {
            if (pin is null && commit.Number != _commits)
            {
                throw new StaleReadException();
            }

            buffer = buffer[..Blocks.Clip(buffer.Length, offset, commit.Length)];
            _data.Read(buffer, offset);
            _undo.LayOver(buffer, offset);
            pin?.OldBlocks.LayOver(buffer, offset);
            return buffer.Length;
        }
    }

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        lock (_lock)
        {
            SaveOldBlocks(offset, offset + bytes.Length);
            _changed.Add(offset, offset + bytes.Length);
            _data.Write(bytes, offset);
        }
    }

    public void SetLength(long length)
    {
        lock (_lock)
        {
            SaveOldBlocks(length, Length);
            _changed.Add(length, Length);
            _data.SetLength(length);
        }
    }

    public void Commit()
    {
        lock (_lock)
        {
            _pins.RemoveAll(static weak => !weak.TryGetTarget(out _));
            foreach (WeakReference<MemoryPin> weak in _pins)
            {
                if (weak.TryGetTarget(out MemoryPin? pin))
                {
                    _undo.CopyMissingTo(pin.OldBlocks);
                }
            }

            _version = _ring is null ? _version.NextEra() : new ChangeRing(_ring).Add(_version, _changed.Listed);
            _committedLength = Length;
            Volatile.Write(ref _commits, _commits + 1);
            ForgetChanges();
        }
    }

    public void Rollback()
    {
        lock (_lock)
        {
            _data.SetLength(_committedLength);
            _undo.RestoreTo(_data);
            ForgetChanges();
        }
    }

    public bool TryListChanges(FileVersion since, FileVersion until, List<long> blocks)
    {
        lock (_lock)
        {
            return _ring is not null && new ChangeRing(_ring).TryList(since, until, blocks);
        }
    }

    public MemoryPin Pin()
    {
        lock (_lock)
        {
            if (_pins is not [.., var last] || !last.TryGetTarget(out MemoryPin? pin) || pin.Commit.Number != _commits)
            {
                pin = new MemoryPin(LastCommit, new SavedBlocks(disk));
                _pins.Add(new(pin));
            }

            pin.Users++;
            return pin;
        }
    }

    public void Unpin(MemoryPin pin)
    {
        lock (_lock)
        {
            if (--pin.Users == 0)
            {
                _pins.RemoveAll(weak => weak.TryGetTarget(out MemoryPin? other) && other == pin);
                pin.OldBlocks.Dispose();
            }
        }
    }

    /// <summary>Counts another reader. False if the contents are gone.</summary>
    public bool TryJoin()
    {
        lock (_lock)
        {
            _ring ??= new byte[ChangeRing.Size];
            return _users > 0 && ++_users > 0;
        }
    }

    /// <summary>The last to leave frees the contents.</summary>
    public void Leave()
    {
        lock (_lock)
        {
            if (--_users == 0)
            {
                _data.Dispose();
                _undo.Dispose();
            }
        }
    }

    private void SaveOldBlocks(long start, long end)
    {
        for (long offset = start; offset < Math.Min(end, _committedLength); offset = Blocks.RoundUp(offset + 1))
        {
            _undo.SaveIfMissing(offset / Blocks.Size, _data, offset / Blocks.Size * Blocks.Size);
        }
    }

    private void ForgetChanges()
    {
        _undo.Clear();
        _changed.Clear();
    }
}

/// <summary>The readers of one commit share this: the blocks of it that later commits have overwritten.</summary>
internal sealed class MemoryPin(MemoryCommit commit, SavedBlocks oldBlocks)
{
    public MemoryCommit Commit => commit;

    public SavedBlocks OldBlocks => oldBlocks;

    public int Users { get; set; }
}

/// <summary>One commit of a <see cref="MemoryFile"/>.</summary>
internal readonly record struct MemoryCommit(long Number, FileVersion Version, long Length);
