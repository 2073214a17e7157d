using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

// Values in parts, so that a large one never has to be in memory.
public sealed partial class Db
{
    /// <summary>Finds the length of a key's value.</summary>
    public bool TryGetLength(ReadOnlySpan<byte> key, out int length)
    {
        Session.Arguments.CheckKey(key);
        LengthCall call = new(key);
        bool isFound = Session.Read(ref call) == DbStatus.Success;
        length = isFound ? call.Length : 0;
        return isFound;
    }

    /// <summary>Copies a slice of a key's value.</summary>
    /// <returns>The number of bytes copied, fewer than asked only at the value's end; -1 if the key is absent.</returns>
    public int ReadValue(ReadOnlySpan<byte> key, int offset, Span<byte> destination)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        Session.Arguments.CheckKey(key);
        ReadValueCall call = new(key, offset, destination);
        Session.Read(ref call);
        return call.Count;
    }

    /// <summary>Adds bytes to the end of a key's value, or the first of several. An absent key is stored.</summary>
    public void Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail)
    {
        Session.Arguments.CheckKey(key);
        Session.Change(new PairCall(new DbPair(key, tail), static (method, pair) =>
        {
            method.Context.CheckItemLength((long)method.GetValueLength(pair.Key) + pair.Value.Length);
            method.Append(pair.Key, pair.Value);
        }));
    }
}
