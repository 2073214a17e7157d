using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>What an <c>MPOOL</c> pointer refers to: a pool, and the pages that the caller holds, by their addresses.</summary>
internal sealed unsafe class OpenPool(PagePool pool)
{
    private readonly Dictionary<nint, (Page Page, int Pins)> _pinned = [];

    public PagePool Pool { get; } = pool;

    public static OpenPool From(nint handle) =>
        handle != 0 ? GCHandle<OpenPool>.FromIntPtr(handle).Target : throw new ArgumentNullException(nameof(handle));

    /// <summary>Counts one more pin of a page, and returns its address.</summary>
    public nint Pin(Page page)
    {
        nint address = (nint)Unsafe.AsPointer(ref MemoryMarshal.GetReference(page.Bytes));
        _pinned[address] = (page, _pinned.GetValueOrDefault(address).Pins + 1);
        return address;
    }

    public void Unpin(nint address, bool isDirty)
    {
        if (!_pinned.Remove(address, out (Page Page, int Pins) pinned))
        {
            NativeErrno.Throw(NativeErrno.EINVAL);
        }

        if (pinned.Pins > 1)
        {
            _pinned[address] = (pinned.Page, pinned.Pins - 1);
        }

        Pool.Put(pinned.Page, isDirty);
    }
}
