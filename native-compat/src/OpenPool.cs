using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>What an <c>MPOOL</c> pointer refers to: a pool, and the pages that the caller holds, by their addresses.</summary>
internal sealed unsafe class OpenPool(PagePool pool)
{
    private readonly Dictionary<nint, (Page Page, int Holds)> _held = [];

    public PagePool Pool { get; } = pool;

    public static OpenPool From(nint handle) =>
        handle != 0 ? GCHandle<OpenPool>.FromIntPtr(handle).Target : throw new ArgumentNullException(nameof(handle));

    /// <summary>Gives the address of a page that has just been got.</summary>
    public nint Lend(Page page)
    {
        nint address = (nint)Unsafe.AsPointer(ref MemoryMarshal.GetReference(page.Bytes));
        _held[address] = (page, _held.GetValueOrDefault(address).Holds + 1);
        return address;
    }

    public void TakeBack(nint address, bool isDirty)
    {
        if (!_held.Remove(address, out (Page Page, int Holds) held))
        {
            Errno.Throw(Errno.EINVAL);
        }

        if (held.Holds > 1)
        {
            _held[address] = (held.Page, held.Holds - 1);
        }

        Pool.Put(held.Page, isDirty);
    }
}
