using BerkeleyAccess.Formats.Dbm;

namespace BerkeleyAccess.Formats.Gdbm;

/// <summary>GNU dbm's file. Under its ndbm calls this is <c>BASE.pag</c>, and <c>BASE.dir</c> holds no data.</summary>
internal sealed class GdbmFormat : DbmFormat
{
    public override bool Recognizes(FileStart start) => GdbmHeader.HasMagic(start.Padded);

    protected override DbmTable TableOf(AccessContext context) => new GdbmTable(context);
}
