using System.Runtime.InteropServices;

namespace BerkeleyAccess.Os;

/// <summary>Owns the pages of a <see cref="Mapping"/> that mmap(2) has made.</summary>
internal sealed class MappedPages : SafeHandle
{
    private readonly int _length;

    private MappedPages(nint address, int length)
        : base(0, ownsHandle: true) => (handle, _length) = (address, length);

    public override bool IsInvalid => handle == 0;

    /// <summary>Maps the start of a file, or on Linux with -1 fresh memory. Other processes share it.</summary>
    public static Mapping Map(int descriptor, int length, bool writable, string name)
    {
        int sharing = Libc.MapShared | (descriptor < 0 ? Libc.MapMemory : 0);
        nint address = Libc.Map(0, length, Libc.MayRead | (writable ? Libc.MayWrite : 0), sharing, descriptor, 0);
        return address == -1
            ? throw Errno.Failure(name, "map it", Errno.Last)
            : new Mapping(address, new MappedPages(address, length));
    }

    protected override bool ReleaseHandle() => Libc.Unmap(handle, _length) == 0;
}
