using BerkeleyAccess.Formats.Trees;

namespace BerkeleyAccess.Formats.BTree;

/// <summary>The db 1.85 btree file. A flag in its header can make it the tree of a recno instead.</summary>
internal sealed class BTreeFormat : FileFormat
{
    public override bool Recognizes(FileStart start) => TreeHeader.CopyOf(start.Padded, out _).Magic == TreeHeader.TreeMagic;

    public override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested)
    {
        bool isRecno = TreeHeader.CopyOf(start.Padded, out _).IsRecno;
        DbInfo info = requested ?? (isRecno ? new RecnoInfo { PathIsTree = true } : new BTreeInfo());
        return info is BTreeInfo or RecnoInfo
            ? (info, info.Open(context))
            : throw WrongMethod(context, isRecno ? DatabaseType.Recno : DatabaseType.BTree);
    }

    public override Salvager? SalvagerFor(AccessContext context, FileStart start) => TreeSalvager.FromHeader(start.Padded);

    public override IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes) => TreeSalvager.Guesses(firstBytes);
}
