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
    private readonly ShiftLog _shifts = new();

    private protected DbList(Db db, DbOptions? options, CallbackLock callbacks)
        : base(db, options, callbacks)
    {
    }

    /// <summary>The number of items. A flat file is read to its end the first time; otherwise it takes O(1).</summary>
    public int Count
    {
        get
        {
            using Lease lease = Dispatcher.Read();
            return CountOf(lease.Db);
        }
    }

    int ICollection<T>.Count => Dispatcher.Census.Count(Items);

    private Listing<T> Items => field ??= new(CountOf, ReadAll);

    /// <summary>Gets or replaces an item.</summary>
    public T this[int index]
    {
        get
        {
            using Lease lease = Dispatcher.Read();
            return Read(lease.Db, index);
        }

        set => Edit(index, 1, [value]);
    }

    /// <summary>Whether there is an item. It reads only the first, where LINQ's would count them all.</summary>
    public bool Any()
    {
        using Lease lease = Dispatcher.Read();
        return lease.Db.TryGet(NumberOf(0), out _) || CountOf(lease.Db) > 0;
    }

    /// <summary>Adds an item at the end.</summary>
    public void Add(T item) => AddRange([item]);

    /// <summary>Adds items at the end: all of them, or none.</summary>
    public void AddRange(IEnumerable<T> items)
    {
        T[] added = ToArray(items);

        // No enumeration has passed the end, so there is no shift to note.
        Change(() => Replace(CountOf(Db), 0, added));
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
            removed = [.. Enumerable.Range(index, count).Select(at => Read(Db, at))];
            ReplaceAndShift(index, count, added);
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
    public void Clear() => Change(() =>
    {
        Db.Clear();
        _shifts.Add(Db, 0, int.MinValue, Dispatcher.HidesChanges);
    });

    /// <summary>Finds the first equal item by a scan, or gives -1.</summary>
    public int IndexOf(T item)
    {
        using Lease lease = Dispatcher.Read();
        using DbLock pin = lease.Db.PinCommit();
        for (int index = 0; lease.Db.TryGet(NumberOf(index), out ReadOnlySpan<byte> record); index = checked(index + 1))
        {
            if (BoundCodec<T>.AreEqual(Decode(lease.Db, record, NumberOf(index)), item))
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
                ReplaceAndShift(index, 1, []);
            }
        });
        return index >= 0;
    }

    /// <inheritdoc/>
    public void CopyTo(T[] array, int arrayIndex) => Dispatcher.Census.CopyTo(Items, array, arrayIndex);

    /// <summary>Opens a read-only view that stays at the last commit until it is disposed, and holds no writer back.</summary>
    /// <remarks>It lacks unsynced changes. It serves one call at a time, and may outlive this list.</remarks>
    public DbList<T> OpenSnapshot() => Over(Dispatcher.Readers.Open(isSnapshot: true));

    /// <inheritdoc/>
    public IEnumerator<T> GetEnumerator() => Db.Format == DbFormat.SleepycatBTree // Its numbers may have gaps.
        ? Scan(AllPairs, pair => Decode(Db, pair.Value, pair.RecordNumber)).GetEnumerator()
        : Enumerate();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private protected static uint NumberOf(long index) => (uint)(index + 1);

    /// <summary>The length of an item's record, without reading it; -1 past the end.</summary>
    private protected int LengthAt(long index)
    {
        uint number = NumberOf(index);
        return Db.TryGetLength(MemoryMarshal.AsBytes(new ReadOnlySpan<uint>(in number)), out int length) ? length : -1;
    }

    /// <summary>Makes a list like this one over a snapshot of its handle.</summary>
    private protected abstract DbList<T> Over(Db snapshot);

    private protected virtual long CountItems(Db db) => db.Count();

    private protected abstract T Decode(Db db, ReadOnlySpan<byte> record, uint number);

    /// <summary>Replaces an existing range. Check the items before any change, since a later failure rolls back.</summary>
    private protected abstract void Replace(int index, int count, T[] items);

    private protected void ReplaceRecords(int index, int count, byte[][] records)
    {
        // An index is a record number only while every number has a record.
        if (Db.Format == DbFormat.SleepycatBTree
            && (Db.Count() != Db.GetLastRecordNumber() || (records.Length < count && !Db.Info.Sleepycat!.Renumber)))
        {
            throw DatabaseException.Invalid(Db.Name, "its record numbers have gaps, or would get one; change it through a Db");
        }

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

    private int CountOf(Db db) => CountItems(db) is <= int.MaxValue and long count ? (int)count : throw TooLong();

    private T Read(Db db, int index) => index >= 0 && db.TryGet(NumberOf(index), out ReadOnlySpan<byte> record)
        ? Decode(db, record, NumberOf(index))
        : throw new ArgumentOutOfRangeException(nameof(index), index, $"{db.Name} has {db.Count()} items.");

    private List<T> ReadAll(Db db) => Listing.ReadAll(db.All(), pair => Decode(db, pair.Value, pair.RecordNumber));

    private IEnumerator<T> Enumerate()
    {
        ShiftLog.Position position = _shifts.Start();
        while (TryStep(position, out T? item))
        {
            yield return item;
        }
    }

    private bool TryStep(ShiftLog.Position position, [MaybeNullWhen(false)] out T item)
    {
        using Lease lease = Dispatcher.Read();
        bool found = position.TryAdvance(lease.Reader, out ReadOnlySpan<byte> record);
        item = found ? Decode(lease.Db, record, position.Passed) : default;
        return found;
    }

    private void ReplaceAndShift(int index, int count, T[] items)
    {
        Replace(index, count, items);
        if (items.Length != count)
        {
            _shifts.Add(Db, index + Math.Min(count, items.Length), items.Length - count, Dispatcher.HidesChanges);
        }
    }

    private bool TryTake(bool isLast, [MaybeNullWhen(false)] out T item)
    {
        (bool isTaken, T? taken) = (false, default);
        Change(() =>
        {
            if (isTaken = LengthAt(0) >= 0)
            {
                int index = isLast ? CountOf(Db) - 1 : 0;
                taken = Read(Db, index);
                ReplaceAndShift(index, 1, []);
            }
        });
        item = taken;
        return isTaken;
    }

    private void Edit(int index, int count, T[] items) => Change(() =>
    {
        RequireRange(index, count);
        ReplaceAndShift(index, count, items);
    });

    private void Change(Action work)
    {
        using Lease lease = Dispatcher.Write();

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
