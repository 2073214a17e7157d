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
