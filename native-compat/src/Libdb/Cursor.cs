using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

/// <summary>A <c>DBC</c>. A call that fails leaves it where it was, so a scout tries each move first.</summary>
internal sealed class Cursor(Database database, ResultMemory results) : IDisposable
{
    private readonly Db _db = database.Db;
    private DbCursor _place = database.Db.OpenCursor();
    private DbCursor? _scout;
    private bool _isSet;

    /// <summary>Among duplicates, the key that the cursor came to. It is still needed once the pair has been deleted.</summary>
    private readonly List<byte> _key = [];

    /// <summary>In a recno, the number of the record that it came to, or has deleted.</summary>
    private uint _number;

    public Database Database => database;

    public ResultMemory Results => results;

    private DbCursor Scout => _scout ??= _db.OpenCursor();

    private ReadOnlySpan<byte> Key => CollectionsMarshal.AsSpan(_key);

    public Outcome Get(ref Item key, ref Item value, Operation operation)
    {
        database.PrepareRead();
        if (operation is Operation.Current or Operation.GetRecno)
        {
            RequireSet();
            return operation == Operation.GetRecno ? GetNumber(ref value)
                : _place.Current(out DbPair current) ? results.Deliver(current, ref key, ref value)
                : Outcome.KeyEmpty;
        }

        // A plain step needs no scout: it fails only by finding nothing, and then the engine's cursor stays too.
        bool isPlain = operation is Operation.Next or Operation.Prev && !key.IsInUserMemory && !value.IsInUserMemory;
        DbPair pair;
        Outcome outcome = isPlain
            ? Found(Step(_place, operation == Operation.Next, out pair))
            : Explore(key, value, operation, out pair);
        if (outcome == Outcome.Success)
        {
            outcome = ReturnsKey(key, operation)
                ? results.Deliver(pair, ref key, ref value)
                : results.DeliverValue(pair.Value, ref value);
        }

        if (outcome == Outcome.Success)
        {
            Arrive(isPlain ? _place : Scout, pair.Key);
        }

        return outcome;
    }

    public Outcome Put(ref Item key, in Item value, Operation operation)
    {
        database.PrepareWrite();
        return database.Changed(operation switch
        {
            Operation.Current => Replace(value),
            Operation.After or Operation.Before when database.Has(Traits.Renumber) =>
                InsertRecord(ref key, NewValue(value), operation == Operation.After),
            Operation.After or Operation.Before when _db.AllowsDuplicates && !database.Has(Traits.SortedDuplicates) =>
                InsertDuplicate(NewValue(value), operation == Operation.After),
            Operation.KeyFirst or Operation.KeyLast =>
                Store(database.KeyOf(key), database.ValueToStore(key, value), operation == Operation.KeyLast),
            Operation.NoDupData when database.Has(Traits.SortedDuplicates) =>
                Store(database.KeyOf(key), database.ValueToStore(key, value), isLast: true),
            _ => throw Refusal.Misplaced(operation),
        });
    }

    public Outcome Delete()
    {
        database.PrepareWrite();
        RequireSet();
        _number = database.IsRecno && _place.GetRecordNumber() is > 0 and uint number ? number : _number;
        return database.Changed(_place.Delete() ? Outcome.Success
            : _db.Type == DatabaseType.Hash ? Outcome.NotFound
            : Outcome.KeyEmpty);
    }

    /// <summary>Counts the values of the cursor's key.</summary>
    public uint Count()
    {
        database.PrepareRead();
        RequireSet();
        if (!_db.AllowsDuplicates)
        {
            return database.IsRecno || _place.Current(out _) ? 1u : 0u;
        }

        uint count = 0;
        for (bool isFound = Scout.Seek(Key, out DbPair pair); isFound && IsSameKey(pair.Key, Key); isFound = Scout.Next(out pair))
        {
            count++;
        }

        return count;
    }

    public void MoveTo(Cursor other)
    {
        _place.MoveTo(other._place);
        _key.Clear();
        _key.AddRange(other.Key);
        (_isSet, _number) = (other._isSet, other._number);
    }

    public void Dispose()
    {
        _place.Dispose();
        _scout?.Dispose();
    }

    private static Outcome Found(bool isFound) => isFound ? Outcome.Success : Outcome.NotFound;

    private static bool Step(DbCursor cursor, bool isForward, out DbPair pair) =>
        isForward ? cursor.Next(out pair) : cursor.Previous(out pair);

    /// <summary>A key that was sought exactly stays as it was given, unless a comparer may have matched other bytes.</summary>
    private bool ReturnsKey(in Item key, Operation operation) => !key.IsReadOnly && operation switch
    {
        Operation.Set or Operation.GetBoth or Operation.GetBothRange => database.HasComparer,
        Operation.SetRange => _db.Type != DatabaseType.Hash,
        _ => true,
    };

    private bool IsSameKey(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right) =>
        left.SequenceEqual(right) || (_db.Type == DatabaseType.BTree && _db.Compare(left, right) == 0);

    private void RequireSet()
    {
        if (!_isSet)
        {
            throw Refusal.Invalid("The cursor is not on a pair yet");
        }
    }

    private void Arrive(DbCursor cursor, ReadOnlySpan<byte> key)
    {
        if (cursor != _place)
        {
            (_place, _scout) = (cursor, _place);
        }

        _isSet = true;
        if (database.IsRecno)
        {
            _number = MemoryMarshal.Read<uint>(key);
        }
        else if (_db.AllowsDuplicates)
        {
            _key.Clear();
            _key.AddRange(key);
        }
    }

    /// <summary>Makes a move with the scout.</summary>
    private Outcome Explore(scoped in Item key, scoped in Item value, Operation operation, out DbPair pair)
    {
        switch (operation)
        {
            case Operation.First:
                return Found(Scout.First(out pair));
            case Operation.Last:
                return Found(Scout.Last(out pair));
            case Operation.Next or Operation.Prev or Operation.NextNoDup or Operation.PrevNoDup:
                bool isForward = operation is Operation.Next or Operation.NextNoDup;
                bool skipsKey = operation is Operation.NextNoDup or Operation.PrevNoDup && _isSet && _db.AllowsDuplicates;
                bool isFound;
                Scout.MoveTo(_place);
                do
                {
                    isFound = Step(Scout, isForward, out pair);
                }
                while (isFound && skipsKey && IsSameKey(pair.Key, Key));
                return Found(isFound);
            case Operation.NextDup or Operation.PrevDup:
                RequireSet();
                Scout.MoveTo(_place);
                return Found(Step(Scout, operation == Operation.NextDup, out pair)
                    && _db.AllowsDuplicates && IsSameKey(pair.Key, Key));
            case Operation.SetRecno when database.Has(Traits.RecordNumbers):
                return Found(Scout.SeekRecord(key.RecordNumber, out pair));
            case Operation.Set or Operation.SetRange when database.IsRecno:
                return Scout.SeekRecord(key.RecordNumber, out pair) ? Outcome.Success : database.Absent(key);
            case Operation.Set or Operation.SetRange:
                return Found(Scout.Seek(key.Bytes, out pair)
                    && (operation == Operation.SetRange || IsSameKey(pair.Key, key.Bytes)));
            case Operation.GetBoth or Operation.GetBothRange when database.IsRecno:
                return Found(Scout.SeekRecord(key.RecordNumber, out pair) && pair.Value.SequenceEqual(value.Bytes));
            case Operation.GetBoth or Operation.GetBothRange:
                return Found(Scout.Seek(key.Bytes, value.Bytes, out pair)
                    && (operation == Operation.GetBothRange || database.IsSameValue(value.Bytes, pair.Value)));
            default:
                throw Refusal.Misplaced(operation);
        }
    }

    private Outcome GetNumber(ref Item value)
    {
        uint number = database.Has(Traits.RecordNumbers)
            ? _place.GetRecordNumber()
            : throw Refusal.Misplaced(Operation.GetRecno);
        return number == 0 ? Outcome.NotFound : results.DeliverValue(MemoryMarshal.AsBytes([number]), ref value);
    }

    private ReadOnlySpan<byte> NewValue(in Item value) => value.IsPartial ? database.Splice(value, []) : value.Bytes;

    private Outcome Replace(in Item value)
    {
        RequireSet();
        if (_place.Current(out DbPair pair))
        {
            return Found(_place.Replace(value.IsPartial ? database.Splice(value, pair.Value) : value.Bytes));
        }

        if (!database.IsRecno)
        {
            return Outcome.NotFound;
        }

        if (database.Has(Traits.Renumber))
        {
            Item noKey = default;
            return InsertRecord(ref noKey, NewValue(value), isAfter: false);
        }

        // The number outlives its record.
        _db.Put(_number, NewValue(value));
        return Found(_place.SeekRecord(_number, out _));
    }

    private Outcome InsertDuplicate(ReadOnlySpan<byte> value, bool isAfter)
    {
        RequireSet();
        if (isAfter ? _place.InsertAfter(value) : _place.InsertBefore(value))
        {
            return Outcome.Success;
        }

        // The pair has been deleted, and the new one takes its place.
        Scout.MoveTo(_place);
        if (Scout.Next(out DbPair next) && IsSameKey(next.Key, Key) && Scout.InsertBefore(value))
        {
            _place.MoveTo(Scout);
            return Outcome.Success;
        }

        return Store([.. Key], value, isLast: true);
    }

    /// <summary>Beside a deleted record, both sides are the same place.</summary>
    private Outcome InsertRecord(ref Item key, ReadOnlySpan<byte> value, bool isAfter)
    {
        RequireSet();
        uint number = _place.GetRecordNumber();
        if (number == 0)
        {
            // Other cursors may have shifted the numbers since. Only among gaps do the neighbours leave a choice.
            Scout.MoveTo(_place);
            uint least = Scout.Previous(out DbPair neighbour) ? neighbour.RecordNumber + 1 : 1;
            Scout.MoveTo(_place);
            uint greatest = Scout.Next(out neighbour) ? neighbour.RecordNumber : _db.GetLastRecordNumber() + 1;
            number = Math.Min(Math.Max(_number, least), greatest);
        }
        else if (isAfter)
        {
            number++;
        }

        if (results.DeliverKey(number, ref key) is not Outcome.Success and Outcome failure)
        {
            return failure;
        }

        _db.Put(number, value, number > _db.GetLastRecordNumber() ? DbFlag.None : DbFlag.R_IBEFORE);
        _number = number;
        return Found(_place.SeekRecord(number, out _));
    }

    private Outcome Store(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool isLast)
    {
        if ((isLast ? _db.PutLast(key, value) : _db.Put(key, value)) != DbStatus.Success)
        {
            return Outcome.KeyExists;
        }

        _ = database.Has(Traits.SortedDuplicates) ? _place.Seek(key, value, out _) : _place.Seek(key, out _);
        Arrive(_place, key);
        if (isLast && _db.AllowsDuplicates && !database.Has(Traits.SortedDuplicates))
        {
            Scout.MoveTo(_place);
            while (Scout.Next(out DbPair pair) && IsSameKey(pair.Key, key))
            {
                _place.MoveTo(Scout);
            }
        }

        return Outcome.Success;
    }
}
