using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Recno;

/// <summary>The rules of recno(3): numbers as keys, padding, gaps and cursors. A record's index is its number minus 1.</summary>
internal abstract class RecnoMethod(AccessContext context, Framing framing) : AccessMethod(context), INumberedRecords
{
    /// <summary>The most empty records that one put may create, and the most bytes of padding in them.</summary>
    public const int MaxGapRecords = 1 << 26;

    public const long MaxGapBytes = 1 << 30;

    private readonly ResultBuffer _padded = new();

    public OpenCursors Cursors { get; } = new();

    public virtual DbStatus MissingStatus => DbStatus.NotFound;

    protected internal override bool IsOrdered => true;

    internal override DatabaseType Type => DatabaseType.Recno;

    protected Framing Framing { get; } = framing;

    public abstract bool TryRead(long index, out ReadOnlySpan<byte> record);

    /// <summary>Gives a record if it is in memory. It reads nothing, so it shows the file as it was before a reload.</summary>
    public abstract Peeked Peek(long index, out ReadOnlySpan<byte> record);

    /// <summary>The number of records, or the limit if there are more.</summary>
    public abstract long CountUpTo(long limit);

    /// <summary>The length of a record, or -1 if it is not there.</summary>
    public abstract int LengthOf(long index);

    /// <summary>Copies part of a record. Returns how many bytes there were, or -1 if the record is not there.</summary>
    public abstract int Read(long index, int offset, Span<byte> destination);

    public bool Exists(long index) => CountUpTo(index + 1) > index;

    public bool Put(long index, ReadOnlySpan<byte> value, bool overwrite)
    {
        RequireFit(value);
        if (!Exists(index))
        {
            Insert(index, value);
        }
        else if (overwrite)
        {
            ReplaceAt(index, Framing.Pad(value, _padded));
        }
        else
        {
            return false;
        }

        return true;
    }

    public void InsertRecord(uint number, ReadOnlySpan<byte> value)
    {
        RequireFit(value);
        Insert(number - 1L, value);
    }

    public bool Delete(long index)
    {
        if (!Exists(index))
        {
            return false;
        }

        DeleteAt(index);
        Cursors.OnShifted(index, isInsert: false);
        return true;
    }

    public long IndexOf(ReadOnlySpan<byte> key) =>
        key.Length >= sizeof(uint) && MemoryMarshal.Read<uint>(key) is > 0 and uint number
            ? number - 1L
            : throw Context.Invalid("a record's key is its number, from 1, in four bytes");

    public uint NumberOf(long index) => index < uint.MaxValue ? (uint)(index + 1) : throw TooManyRecords();

    protected internal sealed override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) =>
        TryRead(IndexOf(key), out value);

    protected internal sealed override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
        Put(IndexOf(key), value, overwrite);

    protected internal sealed override bool Delete(ReadOnlySpan<byte> key) => Delete(IndexOf(key));

    protected internal sealed override AccessCursor OpenCursor()
    {
        RecnoCursor cursor = new(this);
        Cursors.Add(cursor);
        return cursor;
    }

    protected internal sealed override int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        IndexOf(left).CompareTo(IndexOf(right));

    protected internal sealed override long Count() =>
        CountUpTo(uint.MaxValue + 1L) is <= uint.MaxValue and long count ? count : throw TooManyRecords();

    protected internal sealed override void Clear()
    {
        DeleteAll();
        Cursors.OnCleared();
    }

    internal sealed override void AfterCommit() => Cursors.OnCommitted();

    internal sealed override void AfterRollback() => Cursors.OnRolledBack();

    internal sealed override void BeforeReload() => Cursors.BeforeReload();

    internal sealed override int GetValueLength(ReadOnlySpan<byte> key) => LengthOf(IndexOf(key));

    internal sealed override int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination) =>
        Read(IndexOf(key), offset, destination);

    internal sealed override void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        if (Framing.FixedLength > 0 || !TryAppendAt(IndexOf(key), tail))
        {
            base.Append(key, tail);
        }
    }

    /// <summary>Adds to a long record without reading it, if it is in a tree.</summary>
    protected abstract bool TryAppendAt(long index, ReadOnlySpan<byte> tail);

    /// <summary>Stores a record under an index that is at most the count.</summary>
    protected abstract void InsertAt(long index, ReadOnlySpan<byte> record);

    protected abstract void ReplaceAt(long index, ReadOnlySpan<byte> record);

    protected abstract void DeleteAt(long index);

    protected abstract void DeleteAll();

    private DatabaseException TooManyRecords() => Context.TooLarge($"recno holds at most {uint.MaxValue} records");

    private void RequireFit(ReadOnlySpan<byte> value)
    {
        if (Framing.FixedLength > 0 && value.Length > Framing.FixedLength)
        {
            throw Context.Invalid($"a record of {value.Length} bytes does not fit the fixed length of {Framing.FixedLength}");
        }
    }

    private void Insert(long index, ReadOnlySpan<byte> value)
    {
        long count = CountUpTo(index);
        long gap = index - count;
        long maxGap = Math.Min(MaxGapRecords, MaxGapBytes / Math.Max(Framing.FixedLength, 1));
        if (gap > maxGap)
        {
            throw Context.TooLarge(
                $"record {index + 1} would need {gap} empty records before it, and one put creates at most {maxGap}");
        }

        for (; count < index; count++)
        {
            InsertAt(count, Framing.Pad([], _padded));
            Cursors.OnShifted(count, isInsert: true);
            Cache.BeginCall();
        }

        InsertAt(index, Framing.Pad(value, _padded));
        Cursors.OnShifted(index, isInsert: true);
    }
}
