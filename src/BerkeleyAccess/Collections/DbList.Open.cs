using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>Opens a <see cref="DbList{T}"/>.</summary>
public static class DbList
{
    /// <summary>Opens or creates a list.</summary>
    /// <param name="path">The file, or null for a list in memory.</param>
    /// <param name="flags">How to open it.</param>
    /// <param name="info">
    /// Null for a recno tree file, which takes items of any bytes and syncs only the pages that changed. Otherwise the
    /// settings of a flat file, which refuses an item that holds its delimiter or does not have its fixed length.
    /// </param>
    /// <param name="values">Turns items into bytes and back; by default the built-in codec of the type.</param>
    /// <param name="options">The settings of the handle.</param>
    public static DbList<T> Open<T>(
        string? path,
        OpenFlags flags = OpenFlags.ReadWrite | OpenFlags.Create,
        RecnoInfo? info = null,
        IDbCodec<T>? values = null,
        DbOptions? options = null)
    {
        values ??= DbCodec.ForValue<T>();
        try
        {
            Db db = DbCollection.OpenHandle(path, flags, info ?? new RecnoInfo { PathIsTree = true }, options);
            return new CodecList<T>(db, values, options, new CallbackLock());
        }
        catch (DatabaseException other) when (other.Error == DbError.WrongFormat && info is null)
        {
            throw other.With("A list over a flat file needs a RecnoInfo; for text there is LineFile.");
        }
    }

    private sealed class CodecList<T>(Db db, IDbCodec<T> codec, DbOptions? options, CallbackLock callbacks)
        : DbList<T>(db, options, callbacks)
    {
        private readonly BoundCodec<T> _codec = new(codec, db.Name, "value", callbacks.For(codec));
        private readonly EncodeBuffer _buffer = new();
        private readonly RecnoInfo _info = (RecnoInfo)db.Info;

        private protected override DbList<T> Over(Db snapshot) => new CodecList<T>(snapshot, _codec.Codec, Options, Callbacks);

        private protected override T Decode(Db db, ReadOnlySpan<byte> record, uint number) => _codec.Decode(record);

        private protected override void Replace(int index, int count, T[] items) =>
            ReplaceRecords(index, count, Array.ConvertAll(items, Encode));

        private byte[] Encode(T item)
        {
            ReadOnlySpan<byte> record = _codec.Encode(item, _buffer);
            byte delimiter = _info.Delimiter ?? (byte)'\n';
            if (_info.FixedLength && record.Length != _info.RecordLength)
            {
                throw DatabaseException.Invalid(
                    Db.Name, $"the value has {record.Length} bytes, and would not come back as it is from {_info.RecordLength}");
            }

            return _info.FixedLength || Db.Format != DbFormat.FlatFile || !record.Contains(delimiter)
                ? record.ToArray()
                : throw DatabaseException.Invalid(
                    Db.Name, $"the value holds the delimiter, byte {delimiter}; a list opened with no RecnoInfo takes any value");
        }
    }
}
