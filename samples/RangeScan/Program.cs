// A week of temperature readings in a btree, asked for by time: typed first, and then as bytes with no allocation.
using BerkeleyAccess;

DirectoryInfo folder = Directory.CreateTempSubdirectory("rangescan-");
try
{
    string path = Path.Combine(folder.FullName, "readings.db");
    DateTime monday = new(2024, 1, 1);
    using (var readings = DbDictionary.Open<DateTime, double>(path))
    {
        for (int minute = 0; minute < 7 * 24 * 60; minute++)
        {
            readings[monday.AddMinutes(minute)] = (minute / 2000.0) - (6 * Math.Cos(minute * Math.Tau / (24 * 60)));
        }

        // A range reads only the pages that hold it.
        var wednesday = readings.Range(monday.AddDays(2), monday.AddDays(3));
        Console.WriteLine($"Wednesday: {wednesday.Min(pair => pair.Value):F1} to {wednesday.Max(pair => pair.Value):F1} degrees");

        foreach ((DateTime time, double degrees) in readings.Reverse().Take(3))
        {
            Console.WriteLine($"{time:ddd HH:mm} {degrees:F2}");
        }

        // A dictionary may change while it is scanned.
        int dropped = readings.Before(monday.AddDays(1)).Count(pair => readings.Remove(pair.Key));
        Console.WriteLine($"Dropped Monday's {dropped} readings; the first is now {readings.First().Key:ddd HH:mm}");
    }

    // The same file through Db, whose keys and values are spans into the cache.
    using var db = Db.Open(path);
    IDbCodec<double> temperature = DbCodec.ForValue<double>();
    int frosty = 0;
    foreach (DbPair pair in db)
    {
        frosty += temperature.Decode(pair.Value) < 0 ? 1 : 0;
    }

    Console.WriteLine($"{frosty} minutes of frost");
}
finally
{
    folder.Delete(recursive: true);
}
