using System.Diagnostics;
using System.Runtime.CompilerServices;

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

    /// <summary>The bit of a shared frame's <see cref="State"/> that <see cref="TryClaimIndex"/> sets.</summary>
    private const int IndexIsClaimed = 1 << 30;

    public byte* Page { get; } = page;

    public bool IsNull => Page is null;

    public uint Number => Header->Number;

    public Span<byte> Bytes => new(Page, Header->PageSize);

    public bool IsDirty => Header->IsDirty;

    /// <summary>Whether other threads may be reading this frame. Only a call that changes nothing gets such a frame.</summary>
    public bool IsShared => Header->IsShared;

    /// <summary>In a shared frame, the stamp since which the page has been as it is here.</summary>
    public long ValidFrom => Header->ValidFrom;

    /// <summary>
    /// The access method's flags, such as "checked" or "indexed". Zero whenever a page enters the frame. Code that only reads a
    /// page uses <see cref="Has"/> and <see cref="Mark"/> instead, because its frame may be shared.
    /// </summary>
    public ref int State
    {
        get
        {
            Debug.Assert(!IsShared, "The state of a shared frame may only gain bits.");
            return ref LiveState;
        }
    }

    internal FrameHeader* Header => (FrameHeader*)(Page - HeaderSize);

    private ref int LiveState
    {
        get
        {
            Debug.Assert(Header->State != Poisoned, "The frame is used though it is neither held nor pinned.");
            return ref Header->State;
        }
    }

    /// <summary>Some bits of the state. Whatever another thread wrote before it marked them can then be read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int StateBits(int mask) => Volatile.Read(ref LiveState) & mask;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Has(int bit) => StateBits(bit) != 0;

    /// <summary>Adds bits to the state.</summary>
    public void Mark(int bits)
    {
        if (IsShared)
        {
            Interlocked.Or(ref LiveState, bits);
        }
        else
        {
            LiveState |= bits;
        }
    }

    /// <summary>Whether the caller may write the in-page index. Of the threads that share a frame, only the first may.</summary>
    public bool TryClaimIndex() =>
        !IsShared || (!Has(IndexIsClaimed) && (Interlocked.Or(ref LiveState, IndexIsClaimed) & IndexIsClaimed) == 0);

    /// <summary>Where the access method keeps its in-page index. It holds garbage whenever a page enters the frame.</summary>
    public byte* IndexArea(int indexSize) => Page - HeaderSize - indexSize;
}
