using BerkeleyAccess.Formats.Dbm;

namespace BerkeleyAccess.Formats.Sdbm;

/// <summary>The pair of files of Perl's SDBM_File and of apr-util. They have no header, so their names must tell.</summary>
internal sealed class SdbmFormat : DbmFormat
{
    public override bool Recognizes(FileStart start) => false;

    protected override DbmTable TableOf(AccessContext context) => new SdbmTable(context);
}
