using System.Buffers.Binary;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Reads integers in a file's byte order. Pages are never written, so they are cached as they are on disk.</summary>
internal readonly record struct IntegerReader(bool IsBigEndian)
{
    public ByteOrder Order => IsBigEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian;

    public ushort U16(ReadOnlySpan<byte> bytes, int offset) => IsBigEndian
        ? BinaryPrimitives.ReadUInt16BigEndian(bytes[offset..])
        : BinaryPrimitives.ReadUInt16LittleEndian(bytes[offset..]);

    public uint U32(ReadOnlySpan<byte> bytes, int offset) => IsBigEndian
        ? BinaryPrimitives.ReadUInt32BigEndian(bytes[offset..])
        : BinaryPrimitives.ReadUInt32LittleEndian(bytes[offset..]);
}
