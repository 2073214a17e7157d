namespace BerkeleyAccess.Formats.Hash.Large;

/// <summary>Our own hash file, which docs/large-hash-format.md specifies.</summary>
internal sealed class LargeHashFormat : HashFileFormat
{
    // A text file may also start with the magic's letters, but has no zero byte.
    public override bool Recognizes(FileStart start) => LargeHeader.HasMagic(start.Bytes) && start.Bytes.Contains((byte)0);

    public override Salvager? SalvagerFor(AccessContext context, FileStart start) => LargeHashSalvager.FromHeader(start.Padded);

    public override IEnumerable<Salvager> GuessSalvagers(byte[] firstBytes) => LargeHashSalvager.Guesses();
}
