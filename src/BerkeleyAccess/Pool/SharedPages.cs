using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Memory;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Pool;

/// <summary>
/// The committed pages that a handle and its readers share, each through a <see cref="PageBorrower"/>.
/// <list type="number">
/// <item>The bytes of a shared frame never change. They are what reading the page from the store would give.</item>
/// <item>A page is here in its newest known version only, which holds for all stamps from the frame's <c>ValidFrom</c> on.</item>
/// <item>A cache gets its stamp from <see cref="CatchUp"/>, which first retires the pages that have changed.</item>
/// <item>Finding a page takes no lock. Everything else does.</item>
/// </list>
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "It has several users, and the last to leave disposes.")]
internal sealed class SharedPages : IFrameOwner
{
    private readonly Lock _lock = new();
    private readonly SharedFrames _frames;
    private readonly PageHistory _history;
    private readonly ChangedPages _changed = new();

    public SharedPages(PageGeometry geometry, CacheLimit limit, FileVersion version, HazardSlots firstReader)
    {
        (Geometry, _history) = (geometry, new PageHistory(version));
        _frames = new SharedFrames(this, limit, geometry) { Readers = [firstReader] };
    }

    public PageGeometry Geometry { get; }

    public int Readers => _frames.Readers.Length;

    /// <summary>The present table. It may be replaced at any time.</summary>
    public SharedTable Table => _frames.Table;

    /// <summary>Stands still while no reader uses a shared page.</summary>
    public uint Call
    {
        get
        {
            uint sum = 0;
            foreach (HazardSlots reader in _frames.Readers)
            {
                sum += reader.Call;
            }

            return sum;
        }
    }

    /// <summary>False if the last reader has left, and the memory is gone.</summary>
    public bool TryJoin(HazardSlots reader)
    {
        lock (_lock)
        {
            _frames.Readers = Readers == 0 ? [] : [.. _frames.Readers, reader];
            return Readers > 0;
        }
    }

    public void Leave(HazardSlots reader)
    {
        lock (_lock)
        {
            _frames.Readers = Array.FindAll(_frames.Readers, other => other != reader);
            if (Readers == 0)
            {
                _frames.Dispose();
            }
        }
    }

    /// <summary>Moves on to a store's version, if that is newer. Returns the version's stamp.</summary>
    public long CatchUp(Store store)
    {
        FileVersion version = store.Version;
        lock (_lock)
        {
            if (!_history.IsNewer(version))
            {
                return _history.StampOf(version);
            }

            if (version.Era == _history.Version.Era
                && _changed.TryList(store, _history.Version, Geometry.PageSize, out ReadOnlySpan<uint> pages))
            {
                _history.Advance(version, pages);
                _frames.Retire(pages);
            }
            else
            {
                _history.Restart(version);
                _frames.RetireAll();
            }

            return _history.Stamp;
        }
    }

    /// <summary>Whether a cache can share any page at all. The answer may be out of date.</summary>
    public bool Reaches(long stamp) => stamp >= _history.Horizon;

    /// <summary>Copies as much of a page as fits, if the page is here as it is at a stamp.</summary>
    public bool TryCopy(uint number, long stamp, Span<byte> destination)
    {
        lock (_lock)
        {
            Frame frame = _frames.Find(number);
            if (frame.IsNull || frame.ValidFrom > stamp)
            {
                return false;
            }

            frame.Bytes[..destination.Length].CopyTo(destination);
            return true;
        }
    }

    /// <summary>Takes a copy of a page as it is at a stamp, unless it has changed since. True if the page is now here.</summary>
    public bool Offer(uint number, ReadOnlySpan<byte> page, long stamp)
    {
        lock (_lock)
        {
            long validFrom = _history.UnchangedSince(number);
            return validFrom <= stamp && (!_frames.Find(number).IsNull || _frames.TryPublish(number, page, validFrom));
        }
    }

    /// <summary>Never waits: the budget asks under its own lock, which <see cref="Offer"/> takes under this one.</summary>
    public bool TryGiveUpSlab()
    {
        if (!_lock.TryEnter())
        {
            return false;
        }

        try
        {
            return _frames.TryGiveUpSlab();
        }
        finally
        {
            _lock.Exit();
        }
    }

    bool IFrameOwner.TryEmpty(Slab slab, int first, int end) => _frames.TryEmpty(slab, first, end);
}
