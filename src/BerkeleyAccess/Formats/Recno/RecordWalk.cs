using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>A place in a source that steps from record to record, and can go back over its latest steps.</summary>
internal struct RecordWalk()
{
    private const int Remembered = 1024;

    // A ring of the offsets of the records before Index, back to record _first at most.
    private readonly long[] _offsets = new long[Remembered];
    private long _first;

    /// <summary>The record that starts here.</summary>
    public long Index { readonly get; private set; }

    public long Offset { readonly get; private set; }

    private readonly long FirstRemembered => Math.Max(_first, Index - Remembered);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Step(int length)
    {
        _offsets[Index++ & (Remembered - 1)] = Offset;
        Offset += length;
    }

    public void JumpTo(RecordOffset record) => (_first, Index, Offset) = (record.Index, record.Index, record.Offset);

    /// <summary>Where this or an earlier record starts, or -1 if that is forgotten.</summary>
    public readonly long OffsetOf(long index) =>
        index == Index ? Offset : index >= FirstRemembered ? _offsets[index & (Remembered - 1)] : -1;

    /// <summary>Goes back to a record, if it is remembered and starts no earlier than an offset.</summary>
    public bool TryGoBack(long index, long lowestOffset)
    {
        if (OffsetOf(index) is long offset && offset >= lowestOffset)
        {
            (_first, Index, Offset) = (FirstRemembered, index, offset);
            return true;
        }

        return false;
    }
}
