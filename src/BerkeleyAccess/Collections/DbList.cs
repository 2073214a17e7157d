using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>A thread-safe list that lives in a recno database. <see cref="DbList.Open"/> makes one.</summary>
/// <remarks>
/// Indexes start at 0. Getting, setting, inserting or removing an item takes O(log n) wherever it lies. Each member is atomic,
/// also against other processes. Enumeration streams, and stays on its item when others are inserted or removed.
/// </remarks>
/// <typeparam name="T">The type of the items.</typeparam>
public abstract class DbList<T> : DbCollection, IList<T>, IReadOnlyList<T>
{
    private protected DbList(Db db, DbOptions? options)
        : base(db, options)
    {
    }

    /// <summary>The number of items. A flat file is read to its end the first time; otherwise it takes O(1).</summary>
    public int Count
    {
        get
        {
            using FlowGate.Pass pass = Enter();
            return CountItems() is <= int.MaxValue and long count ? (int)count : throw TooLong();
        }
    }

    /// <summary>Gets or replaces an item.</summary>
    public T this[int index]
    {
        get
        {
            using FlowGate.Pass pass = Enter();
            return Read(index);
        }

        set => Edit(index, 1, [value]);
    }

    /// <summary>Adds an item at the end.</summary>
    public void Add(T item) => AddRange([item]);

    /// <summary>Adds items at the end: all of them, or none.</summary>
    public void AddRange(IEnumerable<T> items)
    {
        T[] added = ToArray(items);
        Change(() => Replace(Count, 0, added));
    }

    /// <inheritdoc/>
    public void Insert(int index, T item) => Edit(index, 0, [item]);

    /// <summary>Inserts items: all of them, or none.</summary>
    public void InsertRange(int index, IEnumerable<T> items) => Edit(index, 0, ToArray(items));

    /// <inheritdoc/>
    public void RemoveAt(int index) => Edit(index, 1, []);

    /// <summary>Removes a number of items from an index on.</summary>
    public void RemoveRange(int index, int count) => Edit(index, count, []);

    /// <summary>Replaces a number of items from an index on by others, and returns those that were there.</summary>
    public T[] Splice(int index, int count, params IEnumerable<T> items)
    {
        T[] added = ToArray(items), removed = [];
        Change(() =>
        {
            RequireRange(index, count);
            removed = [.. Enumerable.Range(index, count).Select(Read)];
            Replace(index, count, added);
        });
        return removed;
    }

    /// <summary>Adds an item at the end, as <see cref="Add"/> does.</summary>
    public void Push(T item) => Add(item);

    /// <summary>Removes and returns the last item.</summary>
    /// <exception cref="InvalidOperationException">The list is empty.</exception>
    public T Pop() => TryPop(out T? item) ? item : throw Empty();

    /// <summary>Removes the last item, if there is one.</summary>
    public bool TryPop([MaybeNullWhen(false)] out T item) => TryTake(isLast: true, out item);

    /// <summary>Adds an item at the start.</summary>
    public void Unshift(T item) => Insert(0, item);

    /// <summary>Removes and returns the first item.</summary>
    /// <exception cref="InvalidOperationException">The list is empty.</exception>
    public T Shift() => TryShift(out T? item) ? item : throw Empty();

    /// <summary>Removes the first item, if there is one.</summary>
    public bool TryShift([MaybeNullWhen(false)] out T item) => TryTake(isLast: false, out item);

    /// <summary>Removes all items without visiting them, though a flat file's are counted.</summary>
    public void Clear() => Change(Db.Clear);

    /// <summary>Finds the first equal item by a scan, or gives -1.</summary>
    public int IndexOf(T item)
    {
        using FlowGate.Pass pass = Enter();
        using DbLock readLock = Db.LockShared();
        for (int index = 0; Db.TryGet(NumberOf(index), out ReadOnlySpan<byte> record); index = checked(index + 1))
        {
            if (BoundCodec<T>.AreEqual(Decode(record, NumberOf(index)), item))
            {
                return index;
            }
        }

        return -1;
    }

    /// <summary>Looks for an equal item by a scan.</summary>
    public bool Contains(T item) => IndexOf(item) >= 0;

    /// <summary>Finds the first equal item by a scan, and removes it.</summary>
    public bool Remove(T item)
    {
        int index = -1;
        Change(() =>
        {
            if ((index = IndexOf(item)) >= 0)
            {
                Replace(index, 1, []);
            }
        });
        return index >= 0;
    }

    /// <inheritdoc/>
    public void CopyTo(T[] array, int arrayIndex)
    {
        ArgumentNullException.ThrowIfNull(array);
        ArgumentOutOfRangeException.ThrowIfNegative(arrayIndex);
        using FlowGate.Pass pass = Enter();
        using DbLock readLock = Db.LockShared();
        int count = Count;
        if (count > array.Length - arrayIndex)
        {
            throw new ArgumentException($"The array has no room for {count} items from index {arrayIndex}.", nameof(array));
        }

        for (int index = 0; index < count; index++)
        {
            array[arrayIndex + index] = Read(index);
        }
    }

    /// <inheritdoc/>
    public IEnumerator<T> GetEnumerator() => Scan(AllPairs, pair => Decode(pair.Value, pair.RecordNumber)).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private protected static uint NumberOf(long index) => (uint)(index + 1);

    /// <summary>The length of an item's record, without reading it; -1 past the end.</summary>
    private protected int LengthAt(long index)
    {
        uint number = NumberOf(index);
        return Db.TryGetLength(MemoryMarshal.AsBytes(new ReadOnlySpan<uint>(in number)), out int length) ? length : -1;
    }

    private protected virtual long CountItems() => Db.Count();

    private protected abstract T Decode(ReadOnlySpan<byte> record, uint number);

    /// <summary>Replaces an existing range. Check the items before any change, since a later failure rolls back.</summary>
    private protected abstract void Replace(int index, int count, T[] items);

    private protected void ReplaceRecords(int index, int count, byte[][] records)
    {
        for (int done = 0; done < records.Length; done++)
        {
            Db.Put(NumberOf((long)index + done), records[done], done < count ? DbFlag.None : DbFlag.R_IBEFORE);
        }

        for (int done = records.Length; done < count; done++)
        {
            Db.Delete(NumberOf((long)index + records.Length));
        }
    }

    private static T[] ToArray(IEnumerable<T> items) => [.. items ?? throw new ArgumentNullException(nameof(items))];

    private T Read(int index) => index >= 0 && Db.TryGet(NumberOf(index), out ReadOnlySpan<byte> record)
        ? Decode(record, NumberOf(index))
        : throw new ArgumentOutOfRangeException(nameof(index), index, $"{Db.Name} has {Db.Count()} items.");

    private bool TryTake(bool isLast, [MaybeNullWhen(false)] out T item)
    {
        (bool isTaken, T? taken) = (false, default);
        Change(() =>
        {
            if (isTaken = LengthAt(0) >= 0)
            {
                int index = isLast ? Count - 1 : 0;
                taken = Read(index);
                Replace(index, 1, []);
            }
        });
        item = taken;
        return isTaken;
    }

    private void Edit(int index, int count, T[] items) => Change(() =>
    {
        RequireRange(index, count);
        Replace(index, count, items);
    });

    private void Change(Action work)
    {
        using FlowGate.Pass pass = Enter();

        // A read-only recno handle accepts edits to a private copy. A list must not appear to have changed the file.
        if (IsReadOnly)
        {
            throw DatabaseException.ReadOnly(Db.Name, "it was opened read-only");
        }

        Db.Atomically(work);
    }

    private void RequireRange(int index, int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(index);
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        uint last = (uint)index + (uint)count;
        if (last > 0 && LengthAt(last - 1) < 0)
        {
            throw new ArgumentOutOfRangeException(nameof(index), index, $"{Db.Name} has {Db.Count()} items, not {last}.");
        }
    }

    private InvalidOperationException Empty() => new($"{Db.Name}: the list is empty.");

    private DatabaseException TooLong() => DatabaseException.TooLarge(Db.Name, $"a list has at most {int.MaxValue} items");
}
