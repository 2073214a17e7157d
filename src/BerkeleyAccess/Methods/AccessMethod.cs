using BerkeleyAccess.Pool;

namespace BerkeleyAccess;

/// <summary>
/// A way to keep pairs in pages. Derive from this and from <see cref="DbInfo"/>, and <see cref="Db.Open"/> gives your method
/// the same cache, journal, transactions and locks as the built-in ones.
/// </summary>
/// <remarks>
/// <para>The handle makes one call at a time, and has checked its flags and taken the write lock before a change.</para>
/// <para>
/// Any read of a page may throw because another process has synced. The handle then calls <see cref="Reload"/> and repeats
/// the call, so a reading call must not move a cursor until it has all that it needs.
/// </para>
/// <para>
/// If a call throws before it has changed a page, nothing is lost. If it throws later, the handle rolls back to the last
/// sync. So first run callers' functions and check limits, and change a page before any field. The handle learns of a change
/// when the page is put back dirty, so nothing may throw between writing to a page and putting it back.
/// </para>
/// </remarks>
/// <param name="context">The file to work in.</param>
public abstract class AccessMethod(AccessContext context)
{
    /// <summary>The most bytes in a key or a value.</summary>
    internal const int MaxItemLength = 2_000_000_000;

    private AccessCursor? _lastDuplicate;

    /// <summary>The file to work in.</summary>
    protected internal AccessContext Context { get; } = context;

    /// <summary>Whether cursors give keys in the order of <see cref="Compare"/>, and can go backwards.</summary>
    protected internal virtual bool IsOrdered => false;

    /// <summary>Whether a key can have several values.</summary>
    protected internal virtual bool AllowsDuplicates => false;

    internal virtual DatabaseType Type => DatabaseType.Custom;

    internal virtual DbFormat Format => DbFormat.Custom;

    /// <summary>Whether <see cref="Compare"/> is byte order, so that keys with a common prefix are adjacent.</summary>
    internal virtual bool IsInByteOrder => false;

    /// <summary>Whether cursors have <see cref="AccessCursor.Last"/> and <see cref="AccessCursor.Previous"/>.</summary>
    internal virtual bool CanGoBackwards => IsOrdered;

    private protected PageCache Cache => Context.Cache;

    /// <summary>Finds a key's value, or the first of several. It must stay valid until the next call.</summary>
    protected internal abstract bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value);

    /// <summary>Stores a pair. Returns false, and changes nothing, if the key is there and must not be overwritten.</summary>
    protected internal abstract bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite);

    /// <summary>Removes every pair with a key. Returns false if there is none.</summary>
    protected internal abstract bool Delete(ReadOnlySpan<byte> key);

    /// <summary>Makes a cursor that is not yet set.</summary>
    protected internal abstract AccessCursor OpenCursor();

    /// <summary>
    /// Drops all state that was read from the file, because a rollback or another handle has changed it. The cache is already
    /// empty, and cursors must find their position again without their old pages.
    /// </summary>
    protected internal abstract void Reload();

    /// <summary>Checks every rule of the format, and reports each one that is broken.</summary>
    protected internal abstract void Verify(Action<DbFault> report);

    /// <summary>Puts what is kept only in fields, such as a header, into pages. Called before each commit.</summary>
    protected internal virtual void Flush()
    {
    }

    /// <summary>The commit that followed <see cref="Flush"/> stands. The write lock may be gone, so read no page.</summary>
    internal virtual void AfterCommit()
    {
    }

    /// <summary>The order of keys, where <see cref="IsOrdered"/>.</summary>
    protected internal virtual int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) => left.SequenceCompareTo(right);

    /// <summary>Counts the pairs; by default with a scan.</summary>
    protected internal virtual long Count()
    {
        using AccessCursor cursor = OpenCursor();
        long count = 0;
        for (; cursor.Next(out _) == DbStatus.Success; Cache.BeginCall())
        {
            count++;
        }

        return count;
    }

    /// <summary>Removes every pair; by default one at a time.</summary>
    protected internal virtual void Clear()
    {
        using AccessCursor cursor = OpenCursor();
        for (; cursor.First(out _) == DbStatus.Success; Cache.BeginCall())
        {
            cursor.Delete();
        }
    }

    /// <summary>The changes since the last commit are undone. <see cref="Reload"/> follows.</summary>
    internal virtual void AfterRollback()
    {
    }

    /// <summary>Another handle has committed, but the cache still has the old pages. <see cref="Reload"/> follows.</summary>
    internal virtual void BeforeReload()
    {
    }

    /// <summary>The settings that would make another database like this one, given those that it was opened with.</summary>
    internal virtual DbInfo Describe(DbInfo opened) => opened;

    /// <summary>The file's settings that no <see cref="DbInfo"/> can hold, as lines of a <c>db_dump</c> header.</summary>
    internal virtual IEnumerable<string> DescribeOtherSettings() => [];

    /// <summary>The settings that open a second, read-only method on the same store. Any thread may ask.</summary>
    internal virtual DbInfo InfoForReader(DbInfo opened) => opened;

    internal virtual DbStatistics Measure() => new() { PageSize = Cache.PageSize, Pages = Cache.PageCount, Records = Count() };

    /// <summary>
    /// Checks for damage that a scan would silently skip, in formats where there is such damage. Returns the fewest pairs that
    /// the scan must find.
    /// </summary>
    internal virtual long PrepareFullScan() => 0;

    /// <summary>The highest record number, in a method that counts its records. Numbers that have no record count too.</summary>
    internal virtual uint LastRecordNumber() =>
        Type == DatabaseType.Recno ? (uint)Count() : throw Context.Invalid("its pairs have no numbers");

    /// <summary>
    /// Where there are duplicates: stores a value after its key's others, by default with a cursor that walks past them. Returns
    /// false if duplicates are sorted, and the pair is there.
    /// </summary>
    internal virtual bool PutLast(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        if (Put(key, value, overwrite: false))
        {
            return true;
        }

        // Start from the value that was stored last time, or a long run of one key would take quadratic time.
        AccessCursor cursor = _lastDuplicate ?? OpenCursor();
        if (_lastDuplicate is null || cursor.Current(out DbPair pair) != DbStatus.Success || Compare(pair.Key, key) != 0)
        {
            cursor.Seek(key, out _);
        }

        _lastDuplicate = cursor;
        for (; cursor.Next(out pair) == DbStatus.Success; Cache.BeginCall())
        {
            if (Compare(pair.Key, key) != 0)
            {
                cursor.Previous(out _);
                break;
            }
        }

        return cursor.InsertDuplicate(value, after: true);
    }

    /// <summary>The length of a key's value, or -1 if the key is absent.</summary>
    internal virtual int GetValueLength(ReadOnlySpan<byte> key) => TryGet(key, out ReadOnlySpan<byte> value) ? value.Length : -1;

    /// <summary>Copies part of a value. Returns how many bytes there were, or -1 if the key is absent.</summary>
    internal virtual int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination) =>
        TryGet(key, out ReadOnlySpan<byte> value) ? value.CopyPart(offset, destination) : -1;

    /// <summary>Appends bytes to a key's first value. An absent key is stored with them.</summary>
    internal virtual void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        byte[] joined = [.. tail];
        if (TryGet(key, out ReadOnlySpan<byte> head))
        {
            joined = [.. head, .. joined];
        }

        Put(key, joined, overwrite: true);
    }
}
