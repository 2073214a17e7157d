using System.Buffers.Binary;

namespace BerkeleyAccess.Documents.Records;

/// <summary>
/// A stored value: a scalar in place, or a reference to a map or a list.
/// <code>
/// kind:1  payload     a scalar, after the value filter: JSON text for a boolean or a number, UTF-8, or bytes
/// kind:1  id:8        a map or a list
/// </code>
/// </summary>
internal static class Cell
{
    private const int ReferenceLength = 1 + RecordKey.IdLength;

    public static byte[] Reference(DocumentKind kind, long id)
    {
        byte[] cell = new byte[ReferenceLength];
        cell[0] = (byte)kind;
        BinaryPrimitives.WriteInt64BigEndian(cell.AsSpan(1), id);
        return cell;
    }

    public static byte[] Scalar(DocumentKind kind, ReadOnlySpan<byte> payload) => [(byte)kind, .. payload];

    public static DocumentKind KindOf(Db db, ReadOnlySpan<byte> cell) =>
        cell is [< (byte)DocumentKind.Map, ..] || TargetOf(cell) != 0
            ? (DocumentKind)cell[0]
            : throw db.Damaged("a value is malformed");

    public static ReadOnlySpan<byte> PayloadOf(ReadOnlySpan<byte> cell) => cell[1..];

    /// <summary>The id of the node that a cell refers to; 0 for a scalar.</summary>
    public static long TargetOf(ReadOnlySpan<byte> cell) =>
        cell.Length == ReferenceLength && (DocumentKind)cell[0] is DocumentKind.Map or DocumentKind.List
            ? BinaryPrimitives.ReadInt64BigEndian(cell[1..])
            : 0;

    public static bool IsMap(ReadOnlySpan<byte> cell) => TargetOf(cell) != 0 && cell[0] == (byte)DocumentKind.Map;
}
