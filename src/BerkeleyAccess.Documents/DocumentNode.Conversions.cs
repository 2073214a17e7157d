using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Documents.Nodes;

namespace BerkeleyAccess.Documents;

// Scalars convert to nodes implicitly, and back by a cast.
public abstract partial class DocumentNode
{
    /// <summary>A boolean.</summary>
    public static implicit operator DocumentNode(bool value) => value ? ScalarNode.True : ScalarNode.False;

    /// <summary>A number.</summary>
    public static implicit operator DocumentNode(long value) => ScalarNode.OfNumber(value);

    /// <summary>A number, in the fewest digits that read back the same. NaN and the infinities are refused.</summary>
    public static implicit operator DocumentNode(double value) => ScalarNode.OfNumber(value);

    /// <summary>A number, with its trailing zeros.</summary>
    public static implicit operator DocumentNode(decimal value) => ScalarNode.OfNumber(value);

    /// <summary>A string. One with a lone surrogate is refused.</summary>
    public static implicit operator DocumentNode(string? value) => value is null ? Null : ScalarNode.OfText(value);

    /// <summary>Bytes, which are copied.</summary>
    public static implicit operator DocumentNode(byte[]? value) =>
        value is null ? Null : new ScalarNode(DocumentKind.Bytes, [.. value]);

    /// <summary>The value of a boolean.</summary>
    public static explicit operator bool(DocumentNode node) => Scalar(node, DocumentKind.Boolean).Equals(ScalarNode.True);

    /// <summary>The value of a number, which must be whole and fit.</summary>
    public static explicit operator int(DocumentNode node) => Scalar(node, DocumentKind.Number).ToNumber<int>();

    /// <summary>The value of a number, which must be whole and fit.</summary>
    public static explicit operator long(DocumentNode node) => Scalar(node, DocumentKind.Number).ToNumber<long>();

    /// <summary>The nearest double to a number.</summary>
    public static explicit operator double(DocumentNode node) => Scalar(node, DocumentKind.Number).ToNumber<double>();

    /// <summary>The nearest decimal to a number.</summary>
    public static explicit operator decimal(DocumentNode node) => Scalar(node, DocumentKind.Number).ToNumber<decimal>();

    /// <summary>The value of a string, or null for a null.</summary>
    public static explicit operator string?(DocumentNode? node) =>
        IsNull(node) ? null : Scalar(node, DocumentKind.Text).ToString();

    /// <summary>A copy of the bytes, or null for a null.</summary>
    public static explicit operator byte[]?(DocumentNode? node) =>
        IsNull(node) ? null : Scalar(node, DocumentKind.Bytes).Payload.ToArray();

    private static bool IsNull([NotNullWhen(false)] DocumentNode? node) => node is null or { Kind: DocumentKind.Null };

    private static ScalarNode Scalar(DocumentNode? node, DocumentKind kind) => (ScalarNode)(node ?? Null).Require(kind);
}
