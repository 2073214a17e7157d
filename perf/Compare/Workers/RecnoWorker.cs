using System.Runtime.InteropServices;
using System.Text;
using BerkeleyAccess;

namespace Compare;

/// <summary>The recno phases of native/dbopen.cpp through the C# API, and the text file that they work on.</summary>
internal static class RecnoWorker
{
    private const int Inserts = 10_000;
    private const string Added = "an added line";

    /// <summary>Writes the file, and returns the checksum that reading it must give.</summary>
    public static long WriteFile(string path, int count)
    {
        using FileStream file = new(path, FileMode.Create, FileAccess.Write, FileShare.None, 1 << 20);
        long sum = 0;
        for (int index = 0; index < count; index++)
        {
            byte[] line = Encoding.ASCII.GetBytes(Line(index));
            sum = AddToChecksum(sum, line);
            file.Write(line);
            file.WriteByte((byte)'\n');
        }

        file.Flush(flushToDisk: true);
        return sum;
    }

    /// <summary>Checks the file after the insert and append phases.</summary>
    public static void CheckEditedFile(string path, int count)
    {
        int kept = 0, added = 0;
        string last = "";
        foreach (string line in File.ReadLines(path))
        {
            added += line == Added ? 1 : 0;
            Require(line == Added || line == Line(kept++), "the old lines in order");
            last = line;
        }

        Require(kept == count && added == Inserts + 1 && last == Added, "all lines");
    }

    public static void Run(string path, Dictionary<string, long> settings, string[] phases)
    {
        const int WarmUpLines = 20_000;
        string smallFile = path + ".warm-up";
        WarmUp(seconds: 2, () =>
        {
            long sum = WriteFile(smallFile, WarmUpLines);
            Array.ForEach(phases, phase => Edit(smallFile, phase, WarmUpLines, sum));
        });
        foreach (string phase in phases)
        {
            Time(phase, () => Edit(path, phase, settings["lines"], settings["sum"]));
        }
    }

    private static string Line(int index) =>
        $"line {index}: {"the quick brown fox jumps over the lazy dog, again and again"[..(20 + (index % 40))]}";

    private static long AddToChecksum(long sum, ReadOnlySpan<byte> line) =>
        ((sum * 31) + (MemoryMarshal.Read<long>(line) ^ MemoryMarshal.Read<long>(line[^8..])) + line.Length) & int.MaxValue;

    private static long Edit(string path, string phase, long lines, long expectedSum)
    {
        byte[] added = Encoding.ASCII.GetBytes(Added);
        using Db db = Db.Open(path, phase is "read" or "replace" ? OpenFlags.ReadOnly : OpenFlags.ReadWrite, new RecnoInfo());
        if (phase == "read")
        {
            long sum = 0;
            foreach (DbPair pair in db)
            {
                sum = AddToChecksum(sum, pair.Value);
            }

            Require(sum == expectedSum, "the lines' checksum");
        }
        else if (phase == "replace")
        {
            for (uint number = 1; number <= lines; number++)
            {
                db.Put(number, added);
            }
        }
        else if (phase == "insert")
        {
            for (uint count = 0, state = 1; count < Inserts; count++)
            {
                // The generator of dbopen.cpp, so that all engines insert at the same lines.
                state = (state * 1664525) + 1013904223;
                db.Put((uint)(1 + ((state >> 8) % lines)), added, DbFlag.R_IBEFORE);
            }
        }
        else
        {
            db.Seq(DbFlag.R_LAST, out DbPair last);
            db.Put(last.RecordNumber, added, DbFlag.R_IAFTER);
        }

        db.Sync();
        return 1;
    }
}
