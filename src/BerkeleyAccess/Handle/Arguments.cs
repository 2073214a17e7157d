using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Handle;

/// <summary>
/// Checks a call's key and value, and copies them where needed. A caller may pass in the result of the previous call, which
/// points into memory that this call can overwrite.
/// </summary>
internal sealed class Arguments(AccessContext context, bool areKeysNumbers)
{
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

    /// <summary>Copies the arguments of a change, which may move bytes within pages.</summary>
    public DbPair Detach(DbPair pair)
    {
        context.CheckItemLength(Math.Max(pair.Key.Length, pair.Value.Length));
        return new DbPair(DetachKey(pair.Key), Detach(pair.Value, _value));
    }

    /// <summary>Copies the key of a read that may empty the cache first.</summary>
    public ReadOnlySpan<byte> DetachKey(ReadOnlySpan<byte> key) => Detach(key, _key);

    /// <summary>Copies the key of a read only if it lies in a result buffer. The previous call's pages are still held.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> KeyToRead(ReadOnlySpan<byte> key) => IsResult(key) ? _key.Copy(key) : key;

    // An item longer than a page cannot point into one. A shorter one is cheaper to copy than to look for in the cache.
    private ReadOnlySpan<byte> Detach(ReadOnlySpan<byte> item, ResultBuffer buffer) =>
        item.Length <= PageSizes.Max || IsResult(item) ? buffer.Copy(item) : item;

    private bool IsResult(ReadOnlySpan<byte> item) => context.ValueBuffer.Holds(item) || context.KeyBuffer.Holds(item);
}
