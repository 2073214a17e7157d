using System.Runtime.InteropServices;
using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

// The five calls again for recno, whose keys are numbers.
public sealed partial class Db
{
    /// <summary>Finds a record. The first is number 1.</summary>
    public bool TryGet(uint record, out ReadOnlySpan<byte> value) => TryGet(KeyOf(in record), out value);

    /// <summary>Stores a record. R_IAFTER makes it number <paramref name="record"/> + 1; R_IBEFORE, that number itself.</summary>
    public DbStatus Put(uint record, ReadOnlySpan<byte> value, DbFlag flag = DbFlag.None) => Put(KeyOf(in record), value, flag);

    /// <summary>Removes a record. The later ones move down by one.</summary>
    public DbStatus Delete(uint record) => Delete(KeyOf(in record));

    /// <summary>Moves the handle's cursor. Only <see cref="DbFlag.R_CURSOR"/> uses the number.</summary>
    public DbStatus Seq(DbFlag flag, uint record, out DbPair pair) => Seq(flag, KeyOf(in record), out pair);

    /// <summary>
    /// The highest number of a recno or of a btree with record numbers, or 0. In a Sleepycat recno it may exceed
    /// <see cref="Count"/>, because some numbers have no record.
    /// </summary>
    public uint GetLastRecordNumber()
    {
        DelegateCall<uint> call = new(static method => method.LastRecordNumber());
        Session.Read(ref call);
        return call.Result;
    }

    private ReadOnlySpan<byte> KeyOf(ref readonly uint record) => Type == DatabaseType.Recno
        ? MemoryMarshal.AsBytes(new ReadOnlySpan<uint>(in record))
        : throw Context.Invalid("only recno has record numbers");
}
