using System.Buffers;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Collections.Codecs.Tuples;

/// <summary>A value tuple: its parts, one after the other.</summary>
internal sealed class TuplePart(Part[] parts, ConstructorInvoker constructor) : Part
{
    private const int MaxParts = 7;

    // Each is named here so that trimming and NativeAOT keep it, for every tuple of the program.
    private static readonly ConstructorInfo[] Constructors =
    [
        .. typeof(ValueTuple<,>).GetConstructors(),
        .. typeof(ValueTuple<,,>).GetConstructors(),
        .. typeof(ValueTuple<,,,>).GetConstructors(),
        .. typeof(ValueTuple<,,,,>).GetConstructors(),
        .. typeof(ValueTuple<,,,,,>).GetConstructors(),
        .. typeof(ValueTuple<,,,,,,>).GetConstructors(),
    ];

    public override bool IsKeyForm => parts.Any(part => part.IsKeyForm);

    /// <summary>Null unless the type is a tuple whose parts all have built-in codecs.</summary>
    public static TuplePart? TryCreate(Type type, bool asKey)
    {
        if (!type.IsGenericType
            || Array.Find(Constructors, open => open.DeclaringType == type.GetGenericTypeDefinition()) is not { } definition)
        {
            return null;
        }

        Part[] parts = [.. type.GetGenericArguments().Select(argument => For(argument, asKey)).OfType<Part>()];
        return parts.Length == type.GetGenericArguments().Length
            ? new(parts, ConstructorInvoker.Create((ConstructorInfo)type.GetMemberWithSameMetadataDefinitionAs(definition)))
            : null;
    }

    public override void Write(object? value, IBufferWriter<byte> output)
    {
        ITuple tuple = (ITuple)value!;
        for (int i = 0; i < parts.Length; i++)
        {
            parts[i].Write(tuple[i], output);
        }
    }

    /// <summary>The bytes that start every tuple with these first parts, and no other.</summary>
    public byte[] EncodeLeading(object?[] leading)
    {
        ArrayBufferWriter<byte> output = new();
        for (int i = 0; i < leading.Length; i++)
        {
            parts[i].Write(leading[i], output);
        }

        return output.WrittenSpan.ToArray();
    }

    public override object Read(ref ReadOnlySpan<byte> rest)
    {
        Values values = default;
        for (int i = 0; i < parts.Length; i++)
        {
            values[i] = parts[i].Read(ref rest);
        }

        return constructor.Invoke(values[..parts.Length]);
    }

    [InlineArray(MaxParts)]
    private struct Values
    {
        private object? _first;
    }
}
