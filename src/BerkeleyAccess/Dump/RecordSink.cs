using System.Globalization;
using BerkeleyAccess.Maintenance;

namespace BerkeleyAccess.Dump;

/// <summary>Checks that the records of one dumped database suit their target, and passes them to a bulk loader.</summary>
internal sealed class RecordSink
{
    private readonly LoadTarget _target;
    private readonly TextInput _input;
    private readonly Field _key;
    private readonly BulkLoader _loader;
    private readonly byte[] _number = new byte[sizeof(uint)];
    private readonly bool _hasKeys;
    private readonly bool _keysAreNumbers;

    // The byte that ends each record of a flat file, and so cannot be part of one.
    private readonly byte? _delimiter;

    // Set only if a repeated key is an error: the dump has duplicates, and the target would keep only the last.
    private readonly Field? _previousKey;
    private long _count;

    public RecordSink(LoadTarget target, TextInput input, Field key, bool hasKeys, bool hasDuplicates, bool noOverwrite)
    {
        Db db = target.Db;
        RepeatedKey onRepeat =
            noOverwrite ? RepeatedKey.Skip : db.AllowsDuplicates ? RepeatedKey.AddDuplicate : RepeatedKey.Replace;
        (_target, _input, _key, _hasKeys) = (target, input, key, hasKeys);
        _keysAreNumbers = db.Type == DatabaseType.Recno || !hasKeys;
        _loader = new BulkLoader(db, onRepeat, _keysAreNumbers);
        _previousKey = hasDuplicates && onRepeat == RepeatedKey.Replace ? new Field(input) : null;
        _delimiter = db is { Format: DbFormat.FlatFile, Info: RecnoInfo { FixedLength: false } flat }
            ? flat.Delimiter ?? (byte)'\n'
            : null;
    }

    public long Collisions => _loader.Collisions;

    /// <summary>Stores the value, or the last part of it, of the key that has been read.</summary>
    public void Store(ReadOnlySpan<byte> value)
    {
        Write(value, isLast: true);
        _count++;
    }

    /// <summary>Stores the next part of a long value, if the database can append to it.</summary>
    public bool TryStorePart(ReadOnlySpan<byte> part)
    {
        if (!_loader.CanAddParts(Key()))
        {
            return false;
        }

        Write(part, isLast: false);
        return true;
    }

    private void Write(ReadOnlySpan<byte> value, bool isLast)
    {
        if (_delimiter is byte delimiter && value.Contains(delimiter))
        {
            throw _input.Error(
                $"the record holds the byte {Escapes.Quote([delimiter])}, which would end it in the flat file {_target.Name}");
        }

        ReadOnlySpan<byte> key = Key();
        if (_previousKey is not null && !_loader.IsInValue)
        {
            RefuseRepeat(key, _previousKey);
        }

        try
        {
            if (isLast)
            {
                _loader.TryAdd(key, value);
            }
            else
            {
                _loader.AddPart(key, value);
            }
        }
        catch (DatabaseException error) when (error.Error is DbError.InvalidArgument or DbError.TooLarge)
        {
            throw _input.Error(error.Message.Replace(_target.Db.Name, _target.Name).TrimEnd('.'), error.Error, error);
        }
    }

    private void RefuseRepeat(ReadOnlySpan<byte> key, Field previous)
    {
        if (_count > 0 && key.SequenceEqual(previous.Bytes))
        {
            throw _input.Error(
                $"the key {Escapes.Quote(key)} has several values, and {_target.Name} can keep only one; load into a new btree");
        }

        previous.Clear();
        previous.Append(key);
    }

    private ReadOnlySpan<byte> Key() =>
        _keysAreNumbers && BitConverter.TryWriteBytes(_number, RecordNumber()) ? _number : _key.Bytes;

    private uint RecordNumber() =>
        !_hasKeys ? (uint)(_count + 1)
        : uint.TryParse(_key.Bytes, NumberStyles.None, CultureInfo.InvariantCulture, out uint number) && number > 0 ? number
        : throw _input.Error(
            $"{_target.Name} holds numbered records, and the key {Escapes.Quote(_key.Bytes)} is not a number from 1");
}
