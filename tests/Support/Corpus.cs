using System.Security.Cryptography;

namespace BerkeleyAccess.Tests.Support;

/// <summary>Compares a database with what the corpus says of a file.</summary>
internal static class Corpus
{
    public static void AssertDigest(string name, Db db)
    {
        string table = Needs.Corpus(Path.Join(Path.GetDirectoryName(name), "expected.tsv"));
        string[] expected = File.ReadLines(table).Select(line => line.Split('\t'))
            .Single(row => row[0] == Path.GetFileName(name));
        bool hasKeys = db.Type != DatabaseType.Recno;
        List<string> lines = [.. db.Pairs().Select(pair =>
            $"{(hasKeys ? Convert.ToHexStringLower(pair.Key) : "")} {Convert.ToHexStringLower(pair.Value)}\n")];
        lines.Sort(StringComparer.Ordinal);
        Assert.That(lines, Has.Count.EqualTo(int.Parse(expected[2])));
        Assert.That(Convert.ToHexStringLower(SHA256.HashData(string.Concat(lines).Bytes())), Is.EqualTo(expected[3]));
    }
}
