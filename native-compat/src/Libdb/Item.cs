using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

/// <summary>libdb's <c>DBT</c>: a key or a value, and where a result goes.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Item
{
    public const ItemFlags Destinations = ItemFlags.Malloc | ItemFlags.Realloc | ItemFlags.UserMemory;

    public void* Data;
    public uint Size, Capacity, PartLength, PartOffset;
    public nint ApplicationData;
    public ItemFlags Flags;

    public readonly bool IsPartial => (Flags & ItemFlags.Partial) != 0;

    public readonly bool IsReadOnly => (Flags & ItemFlags.ReadOnly) != 0;

    public readonly bool IsInUserMemory => (Flags & ItemFlags.UserMemory) != 0;

    public readonly ReadOnlySpan<byte> Bytes
    {
        get
        {
            Dbt plain = new(Data, Size);
            return Dbt.Bytes(&plain);
        }
    }

    /// <summary>Like the real library, this ignores the size: some callers leave it 0.</summary>
    public readonly uint RecordNumber => Data is not null && Unsafe.ReadUnaligned<uint>(Data) is > 0 and uint number
        ? number
        : throw Refusal.Invalid("Records are numbered from 1");

    /// <summary>A caller's argument, with its flags checked.</summary>
    public static ref Item From(Item* item)
    {
        if (item is null || (item->Flags & ~(Destinations | ItemFlags.Partial | ItemFlags.ReadOnly)) != 0
            || uint.PopCount((uint)(item->Flags & Destinations)) > 1)
        {
            throw Refusal.Invalid("A DBT is missing, or has flags that are unknown or do not go together");
        }

        return ref *item;
    }

    /// <summary>As much of a result as the caller wants.</summary>
    public readonly ReadOnlySpan<byte> PartOf(ReadOnlySpan<byte> whole)
    {
        if (!IsPartial)
        {
            return whole;
        }

        ReadOnlySpan<byte> rest = whole[(int)Math.Min(PartOffset, whole.Length)..];
        return rest[..(int)Math.Min(PartLength, rest.Length)];
    }

    /// <summary>The value that a partial put makes of an old one. A gap before the part is padded.</summary>
    public readonly byte[] SplicedInto(ReadOnlySpan<byte> old, byte pad)
    {
        ReadOnlySpan<byte> tail = old[(int)Math.Min((long)PartOffset + PartLength, old.Length)..];
        long length = (long)PartOffset + Bytes.Length + tail.Length;
        byte[] value = length <= Db.MaxItemLength ? new byte[length] : throw new Refusal(NativeErrno.EFBIG);
        value.AsSpan(0, (int)PartOffset).Fill(pad);
        old[..(int)Math.Min(PartOffset, old.Length)].CopyTo(value);
        Bytes.CopyTo(value.AsSpan((int)PartOffset));
        tail.CopyTo(value.AsSpan(value.Length - tail.Length));
        return value;
    }
}
