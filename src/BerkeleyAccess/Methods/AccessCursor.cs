namespace BerkeleyAccess;

/// <summary>Hands a long value over, piece by piece.</summary>
internal delegate void ValueSource(Action<ReadOnlySpan<byte>> take);

/// <summary>
/// A position among the pairs of an <see cref="AccessMethod"/>. It survives every change, and <see cref="AccessMethod.Reload"/>.
/// </summary>
/// <remarks>A move that finds nothing leaves the cursor where it was. A pair must stay valid until the next call.</remarks>
public abstract class AccessCursor : IDisposable
{
    /// <summary>Moves to the first pair.</summary>
    protected internal abstract DbStatus First(out DbPair pair);

    /// <summary>Moves to the next pair, or to the first if the cursor is not set.</summary>
    protected internal abstract DbStatus Next(out DbPair pair);

    /// <summary>Moves to the first pair whose key is not less; in a method with no order, to the pair with that key.</summary>
    protected internal abstract DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair);

    /// <summary>Reads the cursor's pair again. Not found if it has been deleted. The cursor is set.</summary>
    protected internal abstract DbStatus Current(out DbPair pair);

    /// <summary>Replaces the value of the cursor's pair. Returns false if that has been deleted. The cursor is set.</summary>
    protected internal abstract bool Replace(ReadOnlySpan<byte> value);

    /// <summary>Deletes the cursor's pair, and stays between its neighbours. Returns false if it is gone already.</summary>
    protected internal abstract bool Delete();

    /// <summary>Unsets the cursor, so that the handle can use it again.</summary>
    protected internal abstract void Reset();

    /// <summary>Moves to the last pair. Called only where <see cref="AccessMethod.IsOrdered"/>.</summary>
    protected internal virtual DbStatus Last(out DbPair pair) => throw new NotSupportedException();

    /// <summary>Moves to the previous pair, or to the last if the cursor is not set. Called only if ordered.</summary>
    protected internal virtual DbStatus Previous(out DbPair pair) => throw new NotSupportedException();

    /// <summary>
    /// Where there are duplicates: stores another value for the cursor's key, beside its pair, and moves there. Returns false
    /// if the cursor's pair has been deleted.
    /// </summary>
    protected internal virtual bool InsertDuplicate(ReadOnlySpan<byte> value, bool after) => throw new NotSupportedException();

    /// <summary><see cref="DbFlag.R_SETCURSOR"/>. A method with a caller's comparer must not run it after the change.</summary>
    internal virtual void PutAndMove(AccessMethod method, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        method.Put(key, value, overwrite: true);
        Seek(key, out _);
    }

    /// <summary>
    /// Takes the position of a cursor of another handle on the same database, as if that handle's commit had come between. That
    /// handle may be making changes meanwhile, so read only what the cursor's own moves write. Fails as a conflict if the
    /// place cannot be carried over at this moment.
    /// </summary>
    internal virtual void ContinueFrom(AccessCursor other) => throw new NotSupportedException();

    /// <summary>As <see cref="Next"/>, but may skip a longer value, which <see cref="CopyValue"/> then reads.</summary>
    internal virtual DbStatus NextSkippingLong(int longest, out DbPair pair, out bool skipped)
    {
        skipped = false;
        return Next(out pair);
    }

    /// <summary>Gives the value of the cursor's pair in pieces, without holding it all.</summary>
    internal virtual void CopyValue(Action<ReadOnlySpan<byte>> piece)
    {
        if (Current(out DbPair pair) == DbStatus.Success)
        {
            piece(pair.Value);
        }
    }

    /// <summary>Ends the cursor. The handle never uses it again.</summary>
    public void Dispose()
    {
        Close();
        GC.SuppressFinalize(this);
    }

    /// <summary>Called when the cursor ends, so that the method can stop tracking it.</summary>
    protected virtual void Close()
    {
    }
}
