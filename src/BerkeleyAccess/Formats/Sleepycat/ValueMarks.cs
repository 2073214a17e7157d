using System.IO.Hashing;
using BerkeleyAccess.Formats.BTree;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Reads the <see cref="Neighbourhood"/> of a cursor among unsorted duplicates.</summary>
internal sealed class ValueMarks(KeyedMethod method)
{
    /// <summary>How many values a cursor knows on each side, at least.</summary>
    private const int Reach = 8;

    /// <summary>How much of a value its mark covers. That lies in the first page of any chain.</summary>
    private const int MarkedBytes = 480;

    /// <summary>Bounds the memory of a search. Values that repeat so often tell nothing.</summary>
    private const int MostKnownValues = 1 << 16;

    /// <summary>Depends on the value alone, because a compaction may move it.</summary>
    public static ulong MarkOf(PageReader reader, in Item value, uint page)
    {
        int length = value.IsDeleted ? -1 : reader.LengthOf(value, page);
        ReadOnlySpan<byte> start = value.Kind == ItemKind.Overflow && length > 0
            ? new OverflowChain(value.Page, length).Piece(reader)
            : value.Bytes;
        return (XxHash3.HashToUInt64(start[..Math.Min(start.Length, MarkedBytes)]) + ((ulong)length << 1)) | 1;
    }

    /// <summary>A hash of all of a value that is longer than its mark covers, and 0 for any other.</summary>
    public ulong DigestOf(in ValueList values, ValuePosition position)
    {
        Item value = values.ItemAt(position, out uint page);
        if (value.Length <= MarkedBytes)
        {
            return 0;
        }

        XxHash3 hash = new();
        method.Reader.Stream(value, page, hash.Append);
        return hash.GetCurrentHashAsUInt64();
    }

    /// <summary>Sees the values around one, or around the gap before it. <c>values</c> is null if the key is gone.</summary>
    public void Look(Neighbourhood seen, ValueList? values, long index, bool isGap)
    {
        ulong own = isGap ? Neighbourhood.Gap : MarkAt(values!.Value, values.Value.At(index, method.ValueSearch));
        seen.Start(own, changeCount: 0, method.Context.Store.Version);
        Extend(seen, values, index - 1, isForward: false);
        Extend(seen, values, isGap ? index : index + 1, isForward: true);
    }

    /// <summary>Before a step from an index: sees more on that side if need be. So a scan hashes each value once.</summary>
    public void LookFurther(Neighbourhood seen, in ValueList values, long index, bool isForward)
    {
        int known = seen.CountBeside(isForward);
        if (known <= Reach && !seen.Reaches(isForward))
        {
            Extend(seen, values, isForward ? index + known + 1 : index - known - 1, isForward);
        }
    }

    /// <summary>Lists which of the values in a range of indexes a cursor has seen. Null if there are too many.</summary>
    public Stretch? ReadStretch(Neighbourhood seen, in ValueList values, long first, long end)
    {
        Stretch stretch = new() { Count = end - first, ReachesStart = first == 0, ReachesEnd = end == values.Count };
        ValuePosition position = values.At(first, method.ValueSearch);
        for (bool more = first < end; more; more = position.Index + 1 < end && values.Step(ref position, Direction.Forward))
        {
            ulong mark = MarkAt(values, position);
            if (seen.Marks.Contains(mark))
            {
                stretch.Known.Add((position.Index - first, mark));
            }

            if (stretch.Known.Count > MostKnownValues)
            {
                return null;
            }
        }

        return stretch;
    }

    private ulong MarkAt(in ValueList values, ValuePosition position)
    {
        Item value = values.ItemAt(position, out uint page);
        ulong mark = MarkOf(method.Reader, value, page);
        if (value.Kind == ItemKind.Overflow)
        {
            method.Reader.Release(value.Page);
        }

        return mark;
    }

    private void Extend(Neighbourhood seen, ValueList? values, long index, bool isForward)
    {
        try
        {
            bool more = index >= 0 && index < values?.Count;
            ValueList list = values.GetValueOrDefault();
            ValuePosition position = more ? list.At(index, method.ValueSearch) : default;
            for (int added = 0; more && added < Reach; added++)
            {
                seen.Add(MarkAt(list, position), isForward);
                more = list.Step(ref position, isForward ? Direction.Forward : Direction.Backward);
            }

            if (!more)
            {
                seen.Close(isForward);
            }
        }
        catch (DatabaseException damage) when (damage.Error == DbError.Damaged)
        {
            // Nobody has asked for these values, so the cursor only sees less.
        }
    }
}
