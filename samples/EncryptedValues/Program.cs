// Values that are compressed and then encrypted on their way to the file. The keys stay readable.
using System.Security.Cryptography;
using BerkeleyAccess;
using EncryptedValues;

const string Note = "the spare key is under the third flower pot";

DirectoryInfo folder = Directory.CreateTempSubdirectory("encryptedvalues-");
try
{
    string path = Path.Combine(folder.FullName, "notes.db");
    using AesGcmFilter cipher = new(RandomNumberGenerator.GetBytes(32));
    using (var notes = Open(path, cipher))
    {
        notes["house"] = Note;
    }

    Console.WriteLine($"The file shows the note: {File.ReadAllText(path).Contains(Note, StringComparison.Ordinal)}");
    using (var notes = Open(path, cipher))
    {
        Console.WriteLine($"With the right key: {notes["house"]}");
    }

    using AesGcmFilter wrongCipher = new(RandomNumberGenerator.GetBytes(32));
    using var locked = Open(path, wrongCipher);
    try
    {
        Console.WriteLine(locked["house"]);
    }
    catch (DatabaseException error)
    {
        Console.WriteLine($"With another key: {error.Message}");
    }
}
finally
{
    folder.Delete(recursive: true);
}

// Compression comes first, because encrypted bytes do not compress.
static DbDictionary<string, string> Open(string path, AesGcmFilter cipher) =>
    DbDictionary.Open<string, string>(path, values: DbCodec.Utf8.Filtered(DbFilter.Brotli(), cipher));
