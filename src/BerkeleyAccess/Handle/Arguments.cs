using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Handle;

/// <summary>Checks keys and values, and copies those that may be an earlier result before the call disturbs them.</summary>
internal sealed class Arguments(AccessContext context, bool areKeysNumbers)
{
    /// <summary>Anything longer cannot lie in a page. Anything shorter is cheaper to copy than to trace.</summary>
    private const int MaxPageSize = 1 << 16;

    private readonly ResultBuffer _key = new();
    private readonly ResultBuffer _value = new();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void CheckKey(ReadOnlySpan<byte> key)
    {
        if (areKeysNumbers)
        {
            CheckRecordNumber(RecordNumber(key));
        }
    }

    public uint RecordNumber(ReadOnlySpan<byte> key) => key.Length >= sizeof(uint)
        ? BitConverter.ToUInt32(key)
        : throw context.Invalid($"a recno key is a record number of four bytes, and this has {key.Length}");

    public void CheckRecordNumber(long number)
    {
        if (number is < 1 or > uint.MaxValue)
        {
            throw context.Invalid($"records are numbered from 1 to {uint.MaxValue}, so there is no record {number}");
        }
    }

    /// <summary>For a change, which moves bytes within pages.</summary>
    public DbPair Detach(DbPair pair)
    {
        CheckLength(Math.Max(pair.Key.Length, pair.Value.Length));
        return new DbPair(DetachKey(pair.Key), Detach(pair.Value, _value));
    }

    /// <summary>For a read that may reload first, which can give every frame to another page.</summary>
    public ReadOnlySpan<byte> DetachKey(ReadOnlySpan<byte> key) => Detach(key, _key);

    /// <summary>For a read, which leaves the last results' pages alone but may refill a result buffer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> KeyToRead(ReadOnlySpan<byte> key) => IsResult(key) ? _key.Copy(key) : key;

    public void CheckLength(long length)
    {
        if (length > Db.MaxItemLength)
        {
            throw context.TooLarge($"a key or value has at most {Db.MaxItemLength} bytes, and this would have {length}");
        }
    }

    private ReadOnlySpan<byte> Detach(ReadOnlySpan<byte> item, ResultBuffer buffer) =>
        item.Length <= MaxPageSize || IsResult(item) ? buffer.Copy(item) : item;

    private bool IsResult(ReadOnlySpan<byte> item) => context.ValueBuffer.Holds(item) || context.KeyBuffer.Holds(item);
}
