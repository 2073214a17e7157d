using System.Buffers;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Collections.Codecs.Tuples;

/// <summary>A string or a byte array: its bytes, with 00 FF for each zero, and then 00 01. Null is 00 00.</summary>
internal sealed class TerminatedPart<T>(IDbCodec<T> codec) : Part
    where T : class
{
    private const byte Escape = 0, Null = 0, End = 1, Zero = 0xFF;

    public override void Write(object? value, IBufferWriter<byte> output)
    {
        if (value is null)
        {
            output.Write([Escape, Null]);
            return;
        }

        using ArrayPoolBufferWriter<byte> plain = new();
        codec.Encode((T)value, plain);
        ReadOnlySpan<byte> rest = plain.WrittenSpan;
        for (int zero; (zero = rest.IndexOf(Escape)) >= 0; rest = rest[(zero + 1)..])
        {
            output.Write(rest[..zero]);
            output.Write([Escape, Zero]);
        }

        output.Write(rest);
        output.Write([Escape, End]);
    }

    public override object? Read(ref ReadOnlySpan<byte> rest)
    {
        ArrayBufferWriter<byte>? unescaped = null;
        while (rest.IndexOf(Escape) is >= 0 and int length)
        {
            ReadOnlySpan<byte> run = Take(ref rest, length);
            switch (Take(ref rest, 2)[1])
            {
                case Null when unescaped is null && run.IsEmpty:
                    return null;
                case End when unescaped is null:
                    return codec.Decode(run);
                case End:
                    unescaped.Write(run);
                    return codec.Decode(unescaped.WrittenSpan);
                case Zero:
                    unescaped ??= new();
                    unescaped.Write(run);
                    unescaped.Write([Escape]);
                    break;
                default:
                    throw new InvalidDataException("it has a stray zero byte in one of its parts");
            }
        }

        throw EndsEarly();
    }
}
