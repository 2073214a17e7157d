// Edits a hosts file, saved the Windows way, as a list of lines.
using System.Text;
using BerkeleyAccess;

DirectoryInfo folder = Directory.CreateTempSubdirectory("line-editor-");
string path = Path.Combine(folder.FullName, "hosts");
File.WriteAllText(path, "127.0.0.1 localhost\r\n192.0.2.7 old-printer\r\n192.0.2.9 café", Encoding.Unicode);

using (LineFile hosts = LineFile.Open(path))
{
    hosts.Insert(0, "# Office machines");
    hosts[hosts.IndexOf("192.0.2.7 old-printer")] = "192.0.2.8 printer";
    hosts.Add("192.0.2.10 scanner");

    // A transaction that is not committed leaves no trace.
    using (hosts.BeginTransaction())
    {
        hosts.Clear();
    }

    Console.WriteLine($"{hosts.Count} lines in {hosts.Encoding.WebName}");
}

// The file is still UTF-16, with CRLF and no final line break.
Console.WriteLine(File.ReadAllText(path).Replace("\r\n", "<CRLF>\n", StringComparison.Ordinal));
folder.Delete(recursive: true);
