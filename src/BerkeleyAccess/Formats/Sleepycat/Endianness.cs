using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>Reads and writes integers in a file's byte order. Pages are cached as they are on disk.</summary>
internal readonly record struct Endianness(bool IsBigEndian)
{
    public ByteOrder Order => IsBigEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian;

    public bool IsSwapped => IsBigEndian == BitConverter.IsLittleEndian;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ushort U16(ReadOnlySpan<byte> bytes, int offset)
    {
        ushort value = MemoryMarshal.Read<ushort>(bytes.Slice(offset, sizeof(ushort)));
        return IsSwapped ? BinaryPrimitives.ReverseEndianness(value) : value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint U32(ReadOnlySpan<byte> bytes, int offset)
    {
        uint value = MemoryMarshal.Read<uint>(bytes.Slice(offset, sizeof(uint)));
        return IsSwapped ? BinaryPrimitives.ReverseEndianness(value) : value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetU16(Span<byte> bytes, int offset, int value) => MemoryMarshal.Write(
        bytes.Slice(offset, sizeof(ushort)), IsSwapped ? BinaryPrimitives.ReverseEndianness((ushort)value) : (ushort)value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetU32(Span<byte> bytes, int offset, uint value) =>
        MemoryMarshal.Write(bytes.Slice(offset, sizeof(uint)), IsSwapped ? BinaryPrimitives.ReverseEndianness(value) : value);
}
