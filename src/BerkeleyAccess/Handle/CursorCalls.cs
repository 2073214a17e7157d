namespace BerkeleyAccess.Handle;

internal enum Move
{
    Next,
    Previous,
    First,
    Last,
    Stay,
    Seek,
}

internal ref struct MoveCall(AccessCursor cursor, Move move, ReadOnlySpan<byte> key) : ICall
{
    public DbPair Pair;
    private ReadOnlySpan<byte> _key = key;

    public void Detach(Arguments arguments) => _key = arguments.DetachKey(_key);

    public DbStatus Run(AccessMethod method, Arguments arguments) =>
        move == Move.Next ? cursor.Next(out Pair) : RunOther(method, arguments);

    private DbStatus RunOther(AccessMethod method, Arguments arguments) => move switch
    {
        Move.First => cursor.First(out Pair),
        Move.Stay => cursor.Current(out Pair),
        Move.Seek => cursor.Seek(_key = arguments.KeyToRead(_key), out Pair),
        _ when !method.CanGoBackwards =>
            throw method.Context.Invalid("its pairs have no order, so a cursor cannot go backwards"),
        Move.Last => cursor.Last(out Pair),
        _ => cursor.Previous(out Pair),
    };
}

/// <summary>A call that only an <see cref="ISearchingCursor"/> can answer. It is rare enough for a delegate.</summary>
internal ref struct SearchCall(ISearchingCursor cursor, DbPair sought, SearchCall.Search search) : ICall
{
    public DbPair Pair;
    private DbPair _sought = sought;

    public delegate DbStatus Search(ISearchingCursor cursor, scoped DbPair sought, out DbPair pair);

    public void Detach(Arguments arguments) => _sought = arguments.Detach(_sought);

    public DbStatus Run(AccessMethod method, Arguments arguments)
    {
        Detach(arguments);
        return search(cursor, _sought, out Pair);
    }
}

internal enum Edit
{
    Delete,
    Replace,
    InsertBefore,
    InsertAfter,

    /// <summary><see cref="DbFlag.R_CURSOR"/>: the key may be another than the cursor's.</summary>
    ReplacePair,

    /// <summary><see cref="DbFlag.R_SETCURSOR"/>.</summary>
    PutAndMove,
}

internal ref struct EditCall(AccessCursor cursor, Edit edit, DbPair pair) : ICall
{
    private DbPair _pair = pair;

    public void Detach(Arguments arguments) => _pair = arguments.Detach(_pair);

    public readonly DbStatus Run(AccessMethod method, Arguments arguments)
    {
        (ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) = _pair;
        switch (edit)
        {
            case Edit.Delete:
                return Calls.Found(cursor.Delete());
            case Edit.Replace:
                return Calls.Found(cursor.Replace(value));
            case Edit.ReplacePair:
                return Calls.Found(ReplacePair(method, key, value));
            case Edit.PutAndMove:
                cursor.PutAndMove(method, key, value);
                return DbStatus.Success;
            default:
                return method.AllowsDuplicates
                    ? Calls.Found(cursor.InsertDuplicate(value, after: edit == Edit.InsertAfter))
                    : throw method.Context.Invalid("it was not created with duplicates (R_DUP)");
        }
    }

    private readonly bool ReplacePair(AccessMethod method, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        if (cursor.Current(out DbPair current) != DbStatus.Success)
        {
            return false;
        }

        if (method.Compare(key, current.Key) == 0)
        {
            return cursor.Replace(value);
        }

        // The put goes first, because it is the step that may be refused.
        method.Put(key, value, overwrite: true);
        cursor.Delete();
        return true;
    }
}
