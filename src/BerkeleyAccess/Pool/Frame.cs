using System.Diagnostics;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Pool;

/// <summary>
/// One cached page, with the memory that belongs to it.
/// <code>
/// | in-page index | header, 32 bytes | page |
///                                    ^ Page
/// </code>
/// The three are adjacent, so that a look-up finds them without following a pointer. The index starts on a cache line, and
/// the header shares one with the first 32 bytes of the page. At least 64 readable bytes follow the page.
/// </summary>
internal readonly unsafe struct Frame(byte* page)
{
    public const int HeaderSize = 32;

    /// <summary>The page number in a frame that holds no page.</summary>
    public const uint NoPage = uint.MaxValue;

    /// <summary>In the checked build, the <see cref="State"/> of a frame that the cache may reuse.</summary>
    public const int Poisoned = -1;

    public byte* Page { get; } = page;

    public bool IsNull => Page is null;

    public uint Number => Header->Number;

    public Span<byte> Bytes => new(Page, Header->PageSize);

    public bool IsDirty => Header->IsDirty;

    /// <summary>The access method's flags, such as "checked" or "indexed". Zero whenever a page enters the frame.</summary>
    public ref int State
    {
        get
        {
            Debug.Assert(Header->State != Poisoned, "The frame is used though it is neither held nor pinned.");
            return ref Header->State;
        }
    }

    internal FrameHeader* Header => (FrameHeader*)(Page - HeaderSize);

    /// <summary>Where the access method keeps its in-page index. It holds garbage whenever a page enters the frame.</summary>
    public byte* IndexArea(int indexSize) => Page - HeaderSize - indexSize;
}

/// <summary>What the cache knows about a frame.</summary>
[StructLayout(LayoutKind.Sequential, Size = Frame.HeaderSize)]
internal struct FrameHeader
{
    public Frame NextInBucket;
    public uint Number;
    public uint LastCall;
    public uint LastCallSeenByClock;
    public int State;
    public int PageSize;
    public ushort Pins;
    public bool IsDirty;
    public bool IsListedAsDirty;
}
