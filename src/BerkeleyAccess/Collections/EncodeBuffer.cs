using System.Buffers;

namespace BerkeleyAccess.Collections;

/// <summary>Holds the bytes of one encoded item, until the next is encoded.</summary>
internal sealed class EncodeBuffer
{
    private const int FirstCapacity = 256, LargestKept = 1 << 20;

    private ArrayBufferWriter<byte> _writer = new(FirstCapacity);

    public ArrayBufferWriter<byte> Start()
    {
        if (_writer.Capacity > LargestKept)
        {
            _writer = new(FirstCapacity);
        }

        _writer.ResetWrittenCount();
        return _writer;
    }
}
