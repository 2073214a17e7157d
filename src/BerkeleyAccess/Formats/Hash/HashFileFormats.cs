using BerkeleyAccess.Formats.Hash.Classic;
using BerkeleyAccess.Formats.Hash.Large;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>One of the two formats of <see cref="HashMethod"/>.</summary>
internal abstract class HashFileFormat : FileFormat
{
    public override (DbInfo Info, AccessMethod Method) Open(AccessContext context, FileStart start, DbInfo? requested) =>
        (requested ?? new HashInfo()) is HashInfo info
            ? (info, info.Open(context))
            : throw WrongMethod(context, DatabaseType.Hash);
}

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

/// <summary>Our own hash file, which docs/large-hash-format.md specifies.</summary>
internal sealed class LargeHashFormat : HashFileFormat
{
    // A text file may also start with the magic's letters, but has no zero byte.
    public override bool Recognizes(FileStart start) => LargeHeader.HasMagic(start.Bytes) && start.Bytes.Contains((byte)0);

    public override Salvager? SalvagerFor(AccessContext context, FileStart start) => LargeHashSalvager.FromHeader(start.Padded);

    public override IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes) => LargeHashSalvager.Guesses();
}
