using System.Buffers;
using System.Buffers.Text;

namespace BerkeleyAccess.Maintenance;

/// <summary>Hands a value over, piece by piece.</summary>
internal delegate void ValueSource(Action<ReadOnlySpan<byte>> take);

/// <summary>Fills a new database. The values of a key stay in the order in which they come, and none replaces another.</summary>
/// <param name="target">The database, which stays the caller's.</param>
/// <param name="keysAreNumbers">Whether the keys are those of a recno.</param>
internal sealed class RecordWriter(Db target, bool keysAreNumbers) : IDisposable
{
    /// <summary>The most of a value that is held at once.</summary>
    public const int PieceLength = 1 << 20;

    private const int Digits = 10;

    private readonly ArrayBufferWriter<byte> _lastKey = new();
    private readonly ArrayBufferWriter<byte> _pending = new();
    private readonly DbCursor _lastDuplicate = target.OpenCursor();
    private readonly byte[] _digits = new byte[Digits];
    private bool _isAmongDuplicates;

    public long Count { get; private set; }

    /// <summary>Returns false, and stores nothing, if the key is there and the target has no duplicates.</summary>
    public bool TryAdd(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        key = Translate(key);
        if (target.Type == DatabaseType.Recno)
        {
            target.Put(key, value);
        }
        else if (_isAmongDuplicates && key.SequenceEqual(_lastKey.WrittenSpan))
        {
            _lastDuplicate.InsertAfter(value);
        }
        else if (target.Put(key, value, DbFlag.R_NOOVERWRITE) == DbStatus.Success)
        {
            _isAmongDuplicates = false;
        }
        else if (target.AllowsDuplicates)
        {
            MoveToLastValueOf(key);
            _lastDuplicate.InsertAfter(value);
        }
        else
        {
            return false;
        }

        Count++;
        return true;
    }

    public bool TryAdd(ReadOnlySpan<byte> key, ValueSource value)
    {
        // Only a key's first value can be appended to, so any other has to be gathered whole.
        byte[] given = key.ToArray(), stored = Translate(key).ToArray();
        bool isFirst = target.Type == DatabaseType.Recno || !target.TryGetLength(stored, out _);
        bool hasBegun = false, isStored = true;
        void Flush()
        {
            if (hasBegun)
            {
                target.Append(stored, _pending.WrittenSpan);
            }
            else
            {
                isStored = TryAdd(given, _pending.WrittenSpan);
            }

            hasBegun = true;
            _pending.ResetWrittenCount();
        }

        _pending.ResetWrittenCount();
        value(piece =>
        {
            if (isFirst && _pending.WrittenCount >= PieceLength)
            {
                Flush();
            }

            _pending.Write(piece);
        });
        Flush();
        return isStored;
    }

    public void Dispose() => _lastDuplicate.Dispose();

    /// <summary>A record number becomes text that sorts as the number does, and means the same on every machine.</summary>
    private ReadOnlySpan<byte> Translate(ReadOnlySpan<byte> key)
    {
        if (!keysAreNumbers || target.Type == DatabaseType.Recno)
        {
            return key;
        }

        Utf8Formatter.TryFormat(BitConverter.ToUInt32(key), _digits, out _, new StandardFormat('D', Digits));
        return _digits;
    }

    private void MoveToLastValueOf(ReadOnlySpan<byte> key)
    {
        _lastKey.ResetWrittenCount();
        _lastKey.Write(key);
        _isAmongDuplicates = true;
        _lastDuplicate.Seek(key, out _);
        while (_lastDuplicate.Next(out DbPair next))
        {
            if (target.Compare(key, next.Key) != 0)
            {
                _lastDuplicate.Previous(out _);
                return;
            }
        }
    }
}
