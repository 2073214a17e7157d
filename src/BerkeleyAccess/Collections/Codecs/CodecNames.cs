using System.Reflection;
using System.Runtime.Serialization;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>Names encodings. Stores keep these names in their files, so never change one.</summary>
internal static class CodecNames
{
    public static string Of<T>(IDbCodec<T> codec) => Checked(codec.EncodingName, codec);

    public static string Of(IDbFilter filter) => Checked(filter.EncodingName, filter);

    /// <summary>The name of a type's built-in codec. A key form drops what the type's equality ignores.</summary>
    public static string OfBuiltIn(Type type, bool isKeyForm) => isKeyForm ? $"{Spell(type)} as key" : Spell(type);

    /// <summary>A type as C# spells it, without its namespace or outer class. An enum goes by its underlying type.</summary>
    public static string Spell(Type type) => type switch
    {
        { IsEnum: true } => Spell(Enum.GetUnderlyingType(type)),
        { IsArray: true } => $"{Spell(type.GetElementType()!)}[{new string(',', type.GetArrayRank() - 1)}]",
        { IsGenericType: true } => SpellGeneric(type),
        _ => Keyword(type) ?? NameOf(type),
    };

    // The attribute lets a class that is renamed keep its stored name.
    private static string NameOf(Type type) => type.GetCustomAttribute<DataContractAttribute>()?.Name ?? type.Name;

    private static string SpellGeneric(Type type)
    {
        string name = NameOf(type).Split('`')[0];
        string arguments = string.Join(", ", type.GetGenericArguments().Select(Spell));
        return (type.Namespace, name) switch
        {
            (nameof(System), nameof(Nullable)) => $"{arguments}?",
            (nameof(System), nameof(ValueTuple)) => $"({arguments})",
            _ => $"{name}<{arguments}>",
        };
    }

    private static string? Keyword(Type type) => Type.GetTypeCode(type) switch
    {
        TypeCode.Boolean => "bool",
        TypeCode.Char => "char",
        TypeCode.SByte => "sbyte",
        TypeCode.Byte => "byte",
        TypeCode.Int16 => "short",
        TypeCode.UInt16 => "ushort",
        TypeCode.Int32 => "int",
        TypeCode.UInt32 => "uint",
        TypeCode.Int64 => "long",
        TypeCode.UInt64 => "ulong",
        TypeCode.Single => "float",
        TypeCode.Double => "double",
        TypeCode.Decimal => "decimal",
        TypeCode.String => "string",
        _ => type == typeof(object) ? "object" : null,
    };

    private static string Checked(string name, object owner) => string.IsNullOrWhiteSpace(name)
        ? throw new ArgumentException($"The EncodingName of {Spell(owner.GetType())} is empty.")
        : name;
}
