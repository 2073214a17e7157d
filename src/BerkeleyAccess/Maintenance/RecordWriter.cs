using System.Buffers;
using System.Buffers.Text;

namespace BerkeleyAccess.Maintenance;

/// <summary>Hands a value over, piece by piece.</summary>
internal delegate void ValueSource(Action<ReadOnlySpan<byte>> take);

/// <summary>Fills a new database. The values of a key stay in the order in which they come, and none replaces another.</summary>
/// <param name="target">A database from <see cref="PendingFile.Create"/>, which stays the caller's.</param>
/// <param name="keysAreNumbers">Whether the keys are those of a recno.</param>
internal sealed class RecordWriter(Db target, bool keysAreNumbers)
{
    /// <summary>The most of a value that is held at once.</summary>
    public const int PieceLength = 1 << 20;

    private const int Digits = 10;

    private readonly ArrayBufferWriter<byte> _pending = new();
    private readonly byte[] _digits = new byte[Digits];

    public long Count { get; private set; }

    /// <summary>Returns false, and stores nothing, if the key is there and the target has no duplicates.</summary>
    public bool TryAdd(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        DbFlag flag = target.Type == DatabaseType.Recno || target.AllowsDuplicates ? DbFlag.None : DbFlag.R_NOOVERWRITE;
        bool isStored = target.Put(Translate(key), value, flag) == DbStatus.Success;
        Count += isStored ? 1 : 0;
        return isStored;
    }

    /// <summary>The same for a long value, which goes in pieces if a look-up of its key is sure to lead to it.</summary>
    public bool TryAdd(ReadOnlySpan<byte> key, ValueSource value, bool canLookUp = true)
    {
        // Only a key's first value can be appended to, so any other has to be gathered whole.
        byte[] given = key.ToArray(), stored = Translate(key).ToArray();
        bool isFirst = target.Type == DatabaseType.Recno || (canLookUp && !target.TryGetLength(stored, out _));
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
}
