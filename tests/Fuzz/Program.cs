using BerkeleyAccess.Fuzz;
using SharpFuzz;

switch (args)
{
    case ["seeds", string folder]:
        Seeds.Write(folder);
        return 0;

    case ["instrument", string library]:
        Fuzzer.Instrument(library, type => type.StartsWith("BerkeleyAccess", StringComparison.Ordinal), Options.Value);
        return 0;

    case ["serve", string folder]:
        Fuzzer.OutOfProcess.Run(input => Target.Run(input, folder));
        return 0;

    case ["replay", .. string[] inputs]:
        DirectoryInfo scratch = Directory.CreateTempSubdirectory();
        foreach (string path in inputs)
        {
            using FileStream input = File.OpenRead(path);
            Target.Run(input, scratch.FullName);
        }

        scratch.Delete(recursive: true);
        return 0;

    default:
        Console.Error.WriteLine("usage: Fuzz seeds FOLDER | instrument LIBRARY | serve FOLDER | replay INPUT...");
        return 2;
}
