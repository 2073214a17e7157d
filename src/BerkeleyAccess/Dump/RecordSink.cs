using System.Globalization;

namespace BerkeleyAccess.Dump;

/// <summary>Stores the records of one dumped database, in whatever kind of database they are going to.</summary>
internal sealed class RecordSink(Db db, TextInput input, Field key, bool noOverwrite) : IDisposable
{
    private readonly bool _isNumbered = db.Type == DatabaseType.Recno;
    private readonly byte? _delimiter = db is { Format: DbFormat.FlatFile, Info: RecnoInfo { FixedLength: false } flat }
        ? flat.Delimiter ?? (byte)'\n'
        : null;

    private readonly Field _previousKey = new(input);
    private readonly DbCursor? _cursor = db.AllowsDuplicates ? db.OpenCursor() : null;
    private bool _isCursorOnPrevious;
    private long _count;
    private LongValue _longValue;

    /// <summary>What is being done with a value that is too long to collect first.</summary>
    private enum LongValue
    {
        None,
        Appending,
        Collecting,
    }

    public required string Name { get; init; }

    public required bool HasKeys { get; init; }

    public required bool ExpectsDuplicates { get; init; }

    public long Collisions { get; private set; }

    /// <summary>Stores the value, or the last part of it, of the key that has been read.</summary>
    public void Store(ReadOnlySpan<byte> value)
    {
        Write(value);
        _longValue = LongValue.None;
        _count++;
    }

    /// <summary>Stores the next part of a long value, if the database can append to it.</summary>
    public bool TryStorePart(ReadOnlySpan<byte> part)
    {
        if (_longValue == LongValue.None && !CanAppend())
        {
            _longValue = LongValue.Collecting;
        }

        if (_longValue == LongValue.Collecting)
        {
            return false;
        }

        Write(part);
        _longValue = LongValue.Appending;
        return true;
    }

    public void Dispose() => _cursor?.Dispose();

    // Append reaches only the first value of a key, so that must be the new one.
    private bool CanAppend() => !_isNumbered && HasKeys && ((!noOverwrite && _cursor is null) || !db.ContainsKey(key.Bytes));

    private void Write(ReadOnlySpan<byte> value)
    {
        if (_delimiter is byte delimiter && value.Contains(delimiter))
        {
            throw input.Fault(
                $"the record holds the byte {Escapes.Quote([delimiter])}, which would end it in the flat file {Name}");
        }

        scoped ReadOnlySpan<byte> name = key.Bytes;
        if (_isNumbered || !HasKeys)
        {
            name = NumberAsKey(stackalloc byte[10]);
        }

        if (ExpectsDuplicates && _cursor is null && !noOverwrite && _longValue != LongValue.Appending && Repeats(name))
        {
            throw input.Fault(
                $"the key {Escapes.Quote(name)} has several values, and {Name} can keep only one; load into a new btree");
        }

        try
        {
            Put(name, value);
        }
        catch (DatabaseException refusal) when (refusal.Error is DbError.InvalidArgument or DbError.TooLarge)
        {
            throw input.Fault(refusal.Message.Replace(db.Name, Name).TrimEnd('.'), refusal.Error, refusal);
        }
    }

    private void Put(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value)
    {
        if (_longValue == LongValue.Appending)
        {
            db.Append(name, value);
        }
        else if (db.Put(name, value, DbFlag.R_NOOVERWRITE) == DbStatus.Success)
        {
            _isCursorOnPrevious = false;
        }
        else if (_cursor is not null && !noOverwrite)
        {
            // A plain put would place the value before the older ones, and so reverse them.
            if (!Repeats(name) || !_isCursorOnPrevious)
            {
                MoveToLastValue(_cursor, name);
            }

            _cursor.InsertAfter(value);
            _isCursorOnPrevious = true;
        }
        else
        {
            Collisions++;
            if (!noOverwrite)
            {
                db.Put(name, value);
            }
        }
    }

    /// <summary>Whether a key is the one that this was last asked about.</summary>
    private bool Repeats(ReadOnlySpan<byte> name)
    {
        bool repeats = _count > 0 && name.SequenceEqual(_previousKey.Bytes);
        _previousKey.Clear();
        _previousKey.Append(name);
        return repeats;
    }

    private void MoveToLastValue(DbCursor cursor, ReadOnlySpan<byte> name)
    {
        bool isPast;
        if (db.Info is BTreeInfo { Compare: null })
        {
            isPast = cursor.Seek([.. name, 0], out _);
        }
        else
        {
            // In a caller's order there is no telling which key comes next.
            cursor.Seek(name, out DbPair pair);
            while ((isPast = cursor.Next(out pair)) && db.Compare(pair.Key, name) == 0)
            {
            }
        }

        _ = isPast ? cursor.Previous(out _) : cursor.Last(out _);
    }

    private Span<byte> NumberAsKey(Span<byte> room)
    {
        uint number = (uint)(_count + 1);
        if (HasKeys && !(uint.TryParse(key.Bytes, NumberStyles.None, CultureInfo.InvariantCulture, out number) && number > 0))
        {
            throw input.Fault($"{Name} holds numbered records, and the key {Escapes.Quote(key.Bytes)} is not a number from 1");
        }

        if (_isNumbered)
        {
            BitConverter.TryWriteBytes(room, number);
            return room[..sizeof(uint)];
        }

        // Padded, the numbers keep their order as text.
        number.TryFormat(room, out _, "D10", CultureInfo.InvariantCulture);
        return room;
    }
}
