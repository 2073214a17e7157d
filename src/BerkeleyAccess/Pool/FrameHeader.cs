using System.Runtime.InteropServices;

namespace BerkeleyAccess.Pool;

/// <summary>What the cache knows about a frame. A shared frame reuses the fields that only a private one needs.</summary>
[StructLayout(LayoutKind.Explicit, Size = Frame.HeaderSize)]
internal struct FrameHeader
{
    [FieldOffset(0)] public Frame NextInBucket;
    [FieldOffset(8)] public uint Number;
    [FieldOffset(12)] public uint LastCall;
    [FieldOffset(16)] public uint LastCallSeenByClock;
    [FieldOffset(20)] public int State;
    [FieldOffset(24)] public int PageSize;
    [FieldOffset(28)] public ushort Pins;
    [FieldOffset(30)] public bool IsDirty;

    // In a shared frame only.
    [FieldOffset(0)] public long ValidFrom;
    [FieldOffset(16)] public bool IsReferenced;

    [FieldOffset(31)] private Flags _flags;

    [Flags]
    private enum Flags : byte
    {
        ListedAsDirty = 1,
        Written = 2,
        Shared = 4,
    }

    public bool IsListedAsDirty
    {
        readonly get => (_flags & Flags.ListedAsDirty) != 0;
        set => Set(Flags.ListedAsDirty, value);
    }

    /// <summary>Whether the page was edited in this frame and then written, as opposed to read into it.</summary>
    public bool WasWritten
    {
        readonly get => (_flags & Flags.Written) != 0;
        set => Set(Flags.Written, value);
    }

    public bool IsShared
    {
        readonly get => (_flags & Flags.Shared) != 0;
        set => Set(Flags.Shared, value);
    }

    private void Set(Flags flag, bool isSet) => _flags = isSet ? _flags | flag : _flags & ~flag;
}
