using BenchmarkDotNet.Attributes;
using BerkeleyAccess;

namespace Managed;

/// <summary>A million records of 16 + 100 bytes, in the stores that .NET programs use. Times are per record.</summary>
[MemoryDiagnoser(displayGenColumns: false)]
public class Benchmarks
{
    private readonly Records _records = new();
    private string _folder = "";
    private IStore? _store;

    [Params("BerkeleyAccess btree", "BerkeleyAccess hash", "LightningDB", "SQLite", "ZoneTree")]
    public string Store { get; set; } = "";

    [IterationSetup(Target = nameof(Fill))]
    public void Open()
    {
        _folder = Directory.CreateDirectory(Path.Combine(AppContext.BaseDirectory, "data")).FullName;
        _store = Store switch
        {
            "BerkeleyAccess btree" => new OurStore(_folder, new BTreeInfo()),
            "BerkeleyAccess hash" => new OurStore(_folder, new HashInfo()),
            "LightningDB" => new LightningStore(_folder),
            "SQLite" => new SqliteStore(_folder),
            _ => new ZoneTreeStore(_folder),
        };
    }

    [GlobalSetup(Targets = [nameof(Get), nameof(Scan)])]
    public void OpenAndFill()
    {
        Open();
        Fill();
    }

    [IterationCleanup(Target = nameof(Fill))]
    public void Remove()
    {
        _store!.Dispose();
        Directory.Delete(_folder, recursive: true);
    }

    [GlobalCleanup(Targets = [nameof(Get), nameof(Scan)])]
    public void RemoveFilled() => Remove();

    [Benchmark(OperationsPerInvoke = Records.Count)]
    public void Fill() => _store!.FillAndSync(_records);

    [Benchmark(OperationsPerInvoke = Records.Count)]
    public void Get() => _store!.GetAll(_records);

    [Benchmark(OperationsPerInvoke = Records.Count)]
    public void Scan() => Records.Require(_store!.Scan(_records) == Records.Count);
}
