// The three access methods at work: a word list in a btree and a hash table, and a text file edited by line.
using BerkeleyAccess;

const string WordList = "/usr/share/dict/words";
string[] words = File.Exists(WordList)
    ? File.ReadAllLines(WordList)
    : ["apple", "berry", "data", "database", "date", "daughter", "hash", "record", "tree", "zebra"];

DirectoryInfo folder = Directory.CreateTempSubdirectory("quickstart-");
try
{
    // A btree keeps its keys in order.
    using var tree = DbDictionary.Open<string, int>(Path.Combine(folder.FullName, "words.btree"));
    Load(tree);
    Console.WriteLine($"{tree.Count} words, from {tree.First().Key} to {tree.Last().Key}");
    Console.WriteLine($"From data up to date: {string.Join(' ', tree.Range("data", "date").Select(pair => pair.Key))}");

    // A hash table finds one key at a time.
    using var table = DbDictionary.Open<string, int>(Path.Combine(folder.FullName, "words.hash"), info: new HashInfo());
    Load(table);
    Console.WriteLine(table.TryGetValue("zebra", out int line) ? $"zebra is on line {line}" : "zebra is not in the list");

    // A text file is a list of lines. Those that are not edited keep their bytes.
    string notes = Path.Combine(folder.FullName, "notes.txt");
    File.WriteAllText(notes, "buy milk\nwalk the dog\n");
    using (var lines = LineFile.Open(notes))
    {
        lines[0] = "buy oat milk";
        lines.Insert(1, "call home");
    }

    Console.Write(File.ReadAllText(notes));
}
finally
{
    folder.Delete(recursive: true);
}

// After a crash the file holds either every word or none.
void Load(DbDictionary<string, int> lineNumbers)
{
    using var transaction = lineNumbers.BeginTransaction();
    for (int i = 0; i < words.Length; i++)
    {
        lineNumbers[words[i]] = i + 1;
    }

    transaction.Commit();
}
