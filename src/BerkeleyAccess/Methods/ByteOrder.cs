namespace BerkeleyAccess;

/// <summary>The order of the integers in a file: the <c>lorder</c> field of dbopen's info structures.</summary>
public enum ByteOrder
{
    /// <summary>That of this machine.</summary>
    Host = 0,

    /// <summary>Least significant byte first.</summary>
    LittleEndian = 1234,

    /// <summary>Most significant byte first.</summary>
    BigEndian = 4321,
}

internal static class ByteOrders
{
    /// <summary>This machine's order, or the other one.</summary>
    public static ByteOrder Of(bool isSwapped) =>
        isSwapped == BitConverter.IsLittleEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian;

    public static ByteOrder Resolve(this ByteOrder order) => order == ByteOrder.Host ? Of(isSwapped: false) : order;

    public static bool IsSwapped(this ByteOrder order) => order == Of(isSwapped: true);
}
