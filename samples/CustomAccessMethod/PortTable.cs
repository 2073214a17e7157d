using System.Buffers.Binary;
using BerkeleyAccess;

namespace CustomAccessMethod;

/// <summary>Chooses <see cref="PortTable"/> in <see cref="Db.Open"/>.</summary>
internal sealed record PortTableInfo : DbInfo
{
    protected override AccessMethod Open(AccessContext context) => new PortTable(context);
}

/// <summary>
/// An access method with no search at all: a key is a 16-bit port number, and is its slot's address. Page 0 holds the magic.
/// A slot is one byte, 0 when empty and otherwise the value's length plus 1, and then the value.
/// </summary>
internal sealed class PortTable : AccessMethod
{
    private const int PageSize = 4096, SlotSize = 64, SlotsPerPage = PageSize / SlotSize;
    private readonly PagePool _pool;

    public PortTable(AccessContext context)
        : base(context)
    {
        _pool = context.OpenPool(PageSize);
        if (_pool.PageCount == 0 && !context.IsReadOnly)
        {
            Page header = _pool.New();
            Magic.CopyTo(header.Bytes);
            _pool.Put(header, dirty: true);
        }

        Reload();
    }

    private static ReadOnlySpan<byte> Magic => "ports 1\n"u8;

    private int SlotCount => (int)Math.Min((_pool.PageCount - 1L) * SlotsPerPage, ushort.MaxValue + 1);

    public static byte[] Key(int port) => [(byte)(port >> 8), (byte)port];

    public static int Port(ReadOnlySpan<byte> key) => key.Length == 2
        ? BinaryPrimitives.ReadUInt16BigEndian(key)
        : throw new DatabaseException(DbError.InvalidArgument, "A key is a port number of two bytes.");

    protected override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) => TryRead(Port(key), out value);

    protected override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite)
    {
        // Refuse before changing anything: a later failure would roll back to the last sync.
        int port = Port(key);
        if (value.Length >= SlotSize)
        {
            throw new DatabaseException(DbError.TooLarge, $"{Context.Name}: a value has at most {SlotSize - 1} bytes.");
        }

        if (!overwrite && TryRead(port, out _))
        {
            return false;
        }

        while (port >= SlotCount)
        {
            _pool.Put(_pool.New(), dirty: true);
        }

        Write(port, [(byte)(value.Length + 1), .. value]);
        return true;
    }

    protected override bool Delete(ReadOnlySpan<byte> key)
    {
        bool isThere = TryRead(Port(key), out _);
        if (isThere)
        {
            Write(Port(key), []);
        }

        return isThere;
    }

    protected override AccessCursor OpenCursor() => new Cursor(this);

    protected override void Reload()
    {
        Page header = _pool.Get(0);
        bool isOurs = header.Bytes.StartsWith(Magic);
        _pool.Put(header);
        if (!isOurs)
        {
            throw new DatabaseException(DbError.WrongFormat, $"{Context.Name}: not a port table.");
        }
    }

    // Counting reads every slot. The handle catches any damage error, and reports it as a fault.
    protected override void Verify(Action<DbFault> report) => Count();

    private static uint PageOf(int port) => (uint)(1 + (port / SlotsPerPage));

    private static Span<byte> SlotOf(int port, Page page) => page.Bytes.Slice(port % SlotsPerPage * SlotSize, SlotSize);

    private bool TryRead(int port, out ReadOnlySpan<byte> value)
    {
        value = default;
        if (port >= SlotCount)
        {
            return false;
        }

        Page page = _pool.Get(PageOf(port));
        Span<byte> slot = SlotOf(port, page);
        _pool.Put(page);
        if (slot[0] > SlotSize)
        {
            throw Context.Damaged(page.Number, $"the value of port {port} is longer than its slot");
        }

        value = slot[1..Math.Max(1, (int)slot[0])];
        return slot[0] > 0;
    }

    private void Write(int port, ReadOnlySpan<byte> contents)
    {
        Page page = _pool.Get(PageOf(port));
        SlotOf(port, page).Clear();
        contents.CopyTo(SlotOf(port, page));
        _pool.Put(page, dirty: true);
    }

    /// <summary>Its position is a port number, so puts and deletes never have to adjust it.</summary>
    private sealed class Cursor(PortTable table) : AccessCursor
    {
        private int _port = -1;

        protected override DbStatus First(out DbPair pair) => Find(0, table.SlotCount, out pair);

        protected override DbStatus Next(out DbPair pair) => Find(_port + 1, table.SlotCount, out pair);

        protected override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) =>
            Find(Port(key), Port(key) + 1, out pair);

        protected override DbStatus Current(out DbPair pair) => Find(_port, _port + 1, out pair);

        protected override bool Replace(ReadOnlySpan<byte> value) =>
            table.TryRead(_port, out _) && table.Put(Key(_port), value, true);

        protected override bool Delete() => table.Delete(Key(_port));

        protected override void Reset() => _port = -1;

        private DbStatus Find(int first, int end, out DbPair pair)
        {
            for (int port = first; port < end; port++)
            {
                if (table.TryRead(port, out ReadOnlySpan<byte> value))
                {
                    _port = port;
                    pair = new DbPair(Key(port), value);
                    return DbStatus.Success;
                }
            }

            pair = default;
            return DbStatus.NotFound;
        }
    }
}
