using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

/// <summary>
/// Delivers keys and values to where their <see cref="Item"/> asks. By default that is memory of this object's own: callers write
/// to results, and keep a cursor's across other calls, so they cannot point into the cache.
/// </summary>
internal sealed unsafe class ResultMemory(Allocator allocator) : IDisposable
{
    private Block _key, _value;

    /// <summary>Delivers both or neither. An item that is too small is told the size that it needs.</summary>
    public Outcome Deliver(DbPair pair, ref Item key, ref Item value)
    {
        if (!(Fits(pair.Key, ref key) & Fits(pair.Value, ref value)))
        {
            return Outcome.BufferSmall;
        }

        Copy(pair.Key, ref key, ref _key);
        Copy(pair.Value, ref value, ref _value);
        return Outcome.Success;
    }

    public Outcome DeliverValue(ReadOnlySpan<byte> bytes, ref Item value) => Deliver(bytes, ref value, ref _value);

    public Outcome DeliverKey(uint number, ref Item key) => Deliver(new(&number, sizeof(uint)), ref key, ref _key);

    public void Dispose()
    {
        NativeMemory.Free(_key.Start);
        NativeMemory.Free(_value.Start);
        (_key, _value) = (default, default);
    }

    private static bool Fits(ReadOnlySpan<byte> bytes, ref Item item)
    {
        if (!item.IsInUserMemory)
        {
            return true;
        }

        uint size = (uint)item.PartOf(bytes).Length;
        bool fits = size == 0 || (size <= item.Capacity && item.Data is not null);
        item.Size = fits ? item.Size : size;
        return fits;
    }

    private Outcome Deliver(ReadOnlySpan<byte> bytes, ref Item item, ref Block own)
    {
        if (!Fits(bytes, ref item))
        {
            return Outcome.BufferSmall;
        }

        Copy(bytes, ref item, ref own);
        return Outcome.Success;
    }

    private void Copy(ReadOnlySpan<byte> whole, ref Item item, ref Block own)
    {
        ReadOnlySpan<byte> bytes = item.PartOf(whole);
        nuint room = (nuint)Math.Max(bytes.Length, 1);
        void* data = (item.Flags & Item.Destinations) switch
        {
            ItemFlags.UserMemory => item.Data,
            ItemFlags.Malloc => allocator.Allocate(room),
            ItemFlags.Realloc => allocator.Reallocate(item.Data, room),
            _ => own.Reserve(room),
        };
        item.Data = data is not null || item.IsInUserMemory ? data : throw new Refusal(NativeErrno.ENOMEM);
        item.Size = (uint)bytes.Length;
        bytes.CopyTo(new Span<byte>(data, bytes.Length));
    }

    private struct Block
    {
        public void* Start;
        private nuint _size;

        public void* Reserve(nuint size)
        {
            if (size > _size)
            {
                Start = NativeMemory.Realloc(Start, size);
                _size = size;
            }

            return Start;
        }
    }
}
