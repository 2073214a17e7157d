using System.Buffers;
using System.Globalization;

namespace BerkeleyAccess.Maintenance;

/// <summary>What a <see cref="BulkLoader"/> does with a value whose key is there already.</summary>
internal enum RepeatedKey
{
    Skip,
    Replace,

    /// <summary>Adds a duplicate after the others.</summary>
    AddDuplicate,

    /// <summary>Adds a duplicate wherever a put places it. A caller's own method may know no other way.</summary>
    PutDuplicate,
}

/// <summary>Stores the records of a load, a conversion or a salvage. A long value goes in parts where it can.</summary>
/// <param name="target">The database to fill, which stays the caller's.</param>
/// <param name="onRepeat">What to do with a repeated key.</param>
/// <param name="keysAreNumbers">Whether the keys are record numbers, of four bytes.</param>
internal sealed class BulkLoader(Db target, RepeatedKey onRepeat, bool keysAreNumbers)
{
    /// <summary>A value that is longer than this is worth storing in parts.</summary>
    public const int PartLength = 1 << 20;

    private readonly bool _needsWholeValues =
        target.Info is RecnoInfo { FixedLength: true } or { Sleepycat.SortedDuplicates: true };
    private readonly ArrayBufferWriter<byte> _buffered = new();
    private readonly byte[] _digits = new byte[10];
    private bool? _canAddParts;

    /// <summary>How many records have been stored.</summary>
    public long Count { get; private set; }

    /// <summary>How many records have met their key. Under <see cref="RepeatedKey.AddDuplicate"/>, their whole pair.</summary>
    public long Collisions { get; private set; }

    /// <summary>Whether some parts of a value have been stored, but not its last.</summary>
    public bool IsInValue { get; private set; }

    /// <summary>A loader that never replaces a value: it adds a duplicate if the target allows, or else skips.</summary>
    public static BulkLoader ForCopy(Db target, bool keysAreNumbers)
    {
        RepeatedKey duplicate = target.Type == DatabaseType.Custom ? RepeatedKey.PutDuplicate : RepeatedKey.AddDuplicate;
        return new(target, target.AllowsDuplicates ? duplicate : RepeatedKey.Skip, keysAreNumbers);
    }

    /// <summary>Stores a value, or the last part of one. Returns false if it is skipped.</summary>
    public bool TryAdd(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        bool isStored = TryWrite(StoredKey(key), value);
        (IsInValue, _canAddParts) = (false, null);
        Count += isStored ? 1 : 0;
        return isStored;
    }

    /// <summary>Whether the next value can be stored in parts. If not, the caller must collect it whole.</summary>
    public bool CanAddParts(ReadOnlySpan<byte> key) =>
        // An append reaches only a key's first value, so that must be the new one.
        _canAddParts ??= !_needsWholeValues && (onRepeat == RepeatedKey.Replace || !target.ContainsKey(StoredKey(key)));

    /// <summary>Stores a part of a value that is not its last.</summary>
    public void AddPart(ReadOnlySpan<byte> key, ReadOnlySpan<byte> part) => IsInValue = TryWrite(StoredKey(key), part);

    /// <summary>Stores a value that comes in pieces. It is buffered whole if an append could not look its key up.</summary>
    public bool TryAdd(ReadOnlySpan<byte> key, ValueSource value, bool canLookUp = true)
    {
        byte[] copy = key.ToArray();
        _buffered.ResetWrittenCount();
        value(piece =>
        {
            if (_buffered.WrittenCount >= PartLength && canLookUp && CanAddParts(copy))
            {
                AddPart(copy, _buffered.WrittenSpan);
                _buffered.ResetWrittenCount();
            }

            _buffered.Write(piece);
        });
        return TryAdd(copy, _buffered.WrittenSpan);
    }

    private bool TryWrite(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        if (IsInValue)
        {
            target.Append(key, value);
        }
        else if (onRepeat == RepeatedKey.AddDuplicate)
        {
            // Sorted duplicates hold a pair only once.
            bool isStored = target.PutLast(key, value) == DbStatus.Success;
            Collisions += isStored ? 0 : 1;
            return isStored;
        }
        else if (target.Put(key, value, DbFlag.R_NOOVERWRITE) == DbStatus.KeyExists)
        {
            Collisions++;
            return onRepeat != RepeatedKey.Skip && target.Put(key, value) == DbStatus.Success;
        }

        return true;
    }

    /// <summary>Outside recno, a record number becomes text that sorts as the number does, on every machine.</summary>
    private ReadOnlySpan<byte> StoredKey(ReadOnlySpan<byte> key)
    {
        if (!keysAreNumbers || target.Type == DatabaseType.Recno)
        {
            return key;
        }

        BitConverter.ToUInt32(key).TryFormat(_digits, out _, "D10", CultureInfo.InvariantCulture);
        return _digits;
    }
}
