using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Fuzz;

/// <summary>Gives one input to the parsers.</summary>
internal static class Target
{
    /// <summary>An input that starts with one of these letters is dump text in that format; any other is a database.</summary>
    private const string TextMarks = "?HPTSXJG";

    public static byte MarkOf(DumpFormat format) => (byte)TextMarks[(int)format + 1];

    public static void Run(Stream input, string folder)
    {
        using MemoryStream bytes = new();
        input.CopyTo(bytes);
        bytes.Position = 0;
        int mark = TextMarks.IndexOf((char)bytes.ReadByte(), StringComparison.Ordinal);
        string path = Path.Combine(folder, "input.db");
        File.Delete(path);
        if (mark < 0)
        {
            File.WriteAllBytes(path, bytes.ToArray());
            Exercise.Database(path);
        }
        else
        {
            LoadOptions options = new() { Format = mark == 0 ? null : (DumpFormat)(mark - 1) };
            Exercise.Tolerate(() => DbDump.Load(path, bytes, options), mayMeetDamage: false);
        }
    }
}
