using System.Runtime.CompilerServices;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Memory;

/// <summary>
/// A pinned managed array, cut into slabs. A span into it keeps it alive, so a span kept too long reads stale bytes, never
/// freed memory.
/// </summary>
internal sealed unsafe class Arena
{
    private const int CacheLine = 64;
    private const int HugePageThreshold = 4 << 20;

    private readonly byte[] _bytes;
    private readonly Stack<int> _spare = new();
    private readonly int _firstOffset;

    public Arena(int slabs, int slabSize)
    {
        SlabSize = slabSize;

        // One spare cache line for alignment, and one that a vector read may run into.
        _bytes = GC.AllocateUninitializedArray<byte>((slabs * SlabSize) + (2 * CacheLine), pinned: true);
        _firstOffset = (int)(-(nint)Base & (CacheLine - 1));
        Slabs = slabs;
        for (int index = slabs - 1; index >= 0; index--)
        {
            _spare.Push(index);
        }

        // First touching memory costs more than filling it, and a huge page takes one fault in place of 512.
        if (_bytes.Length >= HugePageThreshold)
        {
            HugePages.Advise(Base, _bytes.Length);
        }
    }

    public int Slabs { get; }

    public int SlabSize { get; }

    public bool HasSpare => _spare.Count > 0;

    /// <summary>Whether no slab has been in use since the last <see cref="NoteIdleness"/>.</summary>
    public bool HasStayedIdle { get; private set; }

    private byte* Base => (byte*)Unsafe.AsPointer(ref _bytes[0]);

    public Slab Take()
    {
        HasStayedIdle = false;
        return new Slab(this, Base + _firstOffset + (_spare.Pop() * SlabSize));
    }

    public void Return(Slab slab) => _spare.Push((int)((slab.Start - Base) / SlabSize));

    public void NoteIdleness() => HasStayedIdle = _spare.Count == Slabs;
}
