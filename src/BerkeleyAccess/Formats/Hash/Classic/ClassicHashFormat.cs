namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>The db 1.85 hash file.</summary>
internal sealed class ClassicHashFormat : HashFileFormat
{
    public override bool Recognizes(FileStart start) => ClassicHeader.HasMagic(start.Padded);

    public override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested) =>
        IsVersion3(start) ? throw Version3(context) : base.Open(context, start, requested);

    public override Salvager? SalvagerFor(AccessContext context, FileStart start) =>
        IsVersion3(start) ? throw Version3(context) : ClassicHashSalvager.FromHeader(start.Padded);

    public override IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes) => ClassicHashSalvager.Guesses();

    private static bool IsVersion3(FileStart start) => ClassicHeader.Read(start.Padded).Version == 3;

    private static DatabaseException Version3(AccessContext context) => context.WrongFormat(
        "it is a hash file of version 3 (Net/2 or db 1.86), which is not read; "
        + "export it with a 'db_dump185' built for that library, or 'kdb5_util dump' for Kerberos");
}
