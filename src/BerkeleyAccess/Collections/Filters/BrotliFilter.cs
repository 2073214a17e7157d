using System.Buffers;
using System.IO.Compression;

namespace BerkeleyAccess.Collections.Filters;

internal sealed class BrotliFilter(CompressionLevel level, int maxLength) : IDbFilter, IBuiltIn
{
    private const int Window = 22;
    private const int FirstStep = 1024;

    private readonly int _quality = level switch
    {
        CompressionLevel.NoCompression => 0,
        CompressionLevel.Fastest => 1,
        CompressionLevel.Optimal => 4,
        CompressionLevel.SmallestSize => 11,
        _ => throw new ArgumentOutOfRangeException(nameof(level)),
    };

    public string EncodingName => "brotli";

    public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output)
    {
        if (plain.Length > maxLength)
        {
            throw new ArgumentException($"{plain.Length} bytes are more than the Brotli filter's maxLength of {maxLength}");
        }

        Span<byte> room = output.GetSpan(BrotliEncoder.GetMaxCompressedLength(plain.Length));
        if (!BrotliEncoder.TryCompress(plain, room, out int written, _quality, Window))
        {
            throw new ArgumentException($"Brotli cannot compress these {plain.Length} bytes");
        }

        output.Advance(written);
    }

    public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output)
    {
        using BrotliDecoder decoder = new();
        OperationStatus status;
        long total = 0;
        do
        {
            // Double the output each round. Allow one byte more than maxLength, to detect an item that is too long.
            int step = (int)Math.Min(Math.Max(total, FirstStep), maxLength - total + 1);
            status = decoder.Decompress(stored, output.GetSpan(step)[..step], out int read, out int written);
            stored = stored[read..];
            output.Advance(written);
            total += written;
            if (total > maxLength)
            {
                throw new InvalidDataException($"it expands past the Brotli filter's maxLength of {maxLength} bytes");
            }
        }
        while (status == OperationStatus.DestinationTooSmall);

        if (status != OperationStatus.Done || !stored.IsEmpty)
        {
            throw new InvalidDataException("it is not one whole Brotli stream");
        }
    }
}
