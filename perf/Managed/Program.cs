using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Engines;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Managed;

// Each invocation is a million operations, so a few are enough.
Job job = Job.Default.WithStrategy(RunStrategy.Monitoring).WithWarmupCount(1).WithIterationCount(3)
    .WithToolchain(InProcessEmitToolchain.Instance);
IConfig config = DefaultConfig.Instance.AddJob(job).AddColumn(StatisticColumn.Median).HideColumns(Column.Error)
    .WithArtifactsPath(Path.Combine(AppContext.BaseDirectory, "results"));
return BenchmarkRunner.Run<Benchmarks>(config, args).Reports.All(report => report.Success) ? 0 : 1;
