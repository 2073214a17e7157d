using System.Buffers;
using System.Text;
using System.Text.Unicode;
using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>Turns names and values into what the file holds, and back, through the caller's filters.</summary>
internal sealed class CellCodec(DocumentFile file, DocumentOptions options)
{
    public byte[] EncodeName(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        byte[] plain = ScalarNode.Encode(name);
        return options.KeyFilter is null ? plain : Store(options.KeyFilter, plain).ToArray();
    }

    public string DecodeName(ReadOnlySpan<byte> stored)
    {
        ReadOnlySpan<byte> plain = Fetch(options.KeyFilter, stored);
        return Utf8.IsValid(plain) ? Encoding.UTF8.GetString(plain) : throw Unreadable("name", options.KeyFilter);
    }

    public byte[] Encode(ScalarNode value) =>
        Cell.Scalar(value.Kind, value.Kind == DocumentKind.Null ? [] : Store(options.ValueFilter, value.Payload));

    public DocumentNode Decode(ReadOnlySpan<byte> cell)
    {
        DocumentKind kind = Cell.KindOf(file.Db, cell);
        return kind switch
        {
            DocumentKind.Null => DocumentNode.Null,
            DocumentKind.Map or DocumentKind.List => file.NodeOf(kind, Cell.TargetOf(cell)),
            _ => new ScalarNode(kind, Fetch(options.ValueFilter, Cell.PayloadOf(cell)).ToArray()) is { IsWellFormed: true } value
                ? value
                : throw Unreadable("value", options.ValueFilter),
        };
    }

    private static ReadOnlySpan<byte> Store(IDbFilter? filter, ReadOnlySpan<byte> plain)
    {
        if (filter is null)
        {
            return plain;
        }

        ArrayBufferWriter<byte> stored = new();
        filter.Store(plain, stored);
        return stored.WrittenSpan;
    }

    private ReadOnlySpan<byte> Fetch(IDbFilter? filter, ReadOnlySpan<byte> stored)
    {
        if (filter is null)
        {
            return stored;
        }

        ArrayBufferWriter<byte> plain = new();
        try
        {
            filter.Fetch(stored, plain);
        }
        catch (InvalidDataException error)
        {
            throw new InvalidDataException($"{file.Db.Name}: a filter cannot fetch what is stored: {error.Message}", error);
        }

        return plain.WrittenSpan;
    }

    private Exception Unreadable(string what, IDbFilter? filter) => filter is null
        ? file.Db.Damaged($"a {what} is malformed")
        : new InvalidDataException($"{file.Db.Name}: a fetched {what} is malformed. Use the filter that stored it.");
}
