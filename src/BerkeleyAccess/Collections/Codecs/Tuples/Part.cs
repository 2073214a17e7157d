using System.Buffers;

namespace BerkeleyAccess.Collections.Codecs.Tuples;

/// <summary>
/// Encodes one part of a tuple. The bytes sort as the values do, and no value's bytes start with another's, so parts can simply
/// follow each other.
/// </summary>
/// <remarks>
/// Values are boxed, because NativeAOT cannot instantiate a generic codec over the types that it finds in a tuple at run time.
/// </remarks>
internal abstract class Part
{
    /// <summary>Whether it drops something that the type's equality ignores.</summary>
    public virtual bool IsKeyForm => false;

    /// <summary>The part for a type, or null if the type has no built-in codec.</summary>
    public static Part? For(Type type, bool asKey)
    {
        if (Nullable.GetUnderlyingType(type) is { } underlying)
        {
            return For(underlying, asKey) is { } value ? new NullablePart(value) : null;
        }

        if (type.IsEnum)
        {
            return For(Enum.GetUnderlyingType(type), asKey) is { } number ? new EnumPart(type, number) : null;
        }

        return BuiltInCodecs.ForScalar(type, asKey)?.ToPart() ?? TuplePart.TryCreate(type, asKey);
    }

    public abstract void Write(object? value, IBufferWriter<byte> output);

    /// <summary>Reads a value from the start of some bytes, and moves past it.</summary>
    public abstract object? Read(ref ReadOnlySpan<byte> rest);

    protected static ReadOnlySpan<byte> Take(scoped ref ReadOnlySpan<byte> rest, int length)
    {
        ReadOnlySpan<byte> taken = length <= rest.Length ? rest[..length] : throw EndsEarly();
        rest = rest[length..];
        return taken;
    }

    protected static InvalidDataException EndsEarly() => new("it ends before its last part does");

    private sealed class EnumPart(Type type, Part number) : Part
    {
        // A boxed enum unboxes as its underlying type.
        public override void Write(object? value, IBufferWriter<byte> output) => number.Write(value, output);

        public override object Read(ref ReadOnlySpan<byte> rest) => Enum.ToObject(type, number.Read(ref rest)!);
    }

    /// <summary>A 0 for null, or a 1 and the value.</summary>
    private sealed class NullablePart(Part inner) : Part
    {
        public override bool IsKeyForm => inner.IsKeyForm;

        public override void Write(object? value, IBufferWriter<byte> output)
        {
            output.Write(value is null ? [0] : (ReadOnlySpan<byte>)[1]);
            if (value is not null)
            {
                inner.Write(value, output);
            }
        }

        public override object? Read(ref ReadOnlySpan<byte> rest) => Take(ref rest, 1)[0] switch
        {
            0 => null,
            1 => inner.Read(ref rest),
            _ => throw new InvalidDataException("it says neither that it is null nor that it has a value"),
        };
    }
}
