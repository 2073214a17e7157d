namespace BerkeleyAccess.Tests.Support;

/// <summary>A folder that lasts for one test.</summary>
internal sealed class Scratch : IDisposable
{
    public string Folder { get; } = Directory.CreateTempSubdirectory("berkeleyaccess-test-").FullName;

    public string this[string name] => Path.Combine(Folder, name);

    /// <summary>Copies a file here, and makes the copy writable.</summary>
    public string CopyOf(string path)
    {
        string copy = this[Path.GetFileName(path)];
        File.WriteAllBytes(copy, File.ReadAllBytes(path));
        return copy;
    }

    public void Dispose() => Directory.Delete(Folder, recursive: true);
}
