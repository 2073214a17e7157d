using System.IO.Pipelines;

namespace BerkeleyAccess.Tests.Dump;

public class AsyncDumpTests
{
    private static readonly DumpFormat[] Formats = [.. Enum.GetValues<DumpFormat>().Except([DumpFormat.Gdbm])];

    private Scratch _scratch;
    private Db _source, _target;

    [SetUp]
    public void Open()
    {
        _scratch = new Scratch();
        _source = Db.Open(_scratch["source.db"], OpenFlags.ReadWrite | OpenFlags.Create);
        _target = Db.Open(_scratch["target.db"], OpenFlags.ReadWrite | OpenFlags.Create);
        for (int number = 0; number < 3000; number++)
        {
            _source.Put($"key\t{number}".Bytes(), new string('é', number == 7 ? 700_000 : 50).Bytes());
        }

        _source.Sync();
    }

    [TearDown]
    public void Check()
    {
        _target.AssertSound();
        _source.Dispose();
        _target.Dispose();
        _scratch.Dispose();
    }

    [TestCaseSource(nameof(Formats))]
    public async Task Streams_that_forbid_synchronous_calls_carry_the_same_text(DumpFormat format)
    {
        using MemoryStream expected = new(), text = new();
        DbDump.Write(_source, expected, format);
        Assert.That(await DbDump.WriteAsync(_source, new AsyncOnlyStream(text), format), Is.EqualTo(3000));
        Assert.That(text.ToArray().SequenceEqual(expected.ToArray()));

        text.Position = 0;
        LoadReport report = await DbDump.LoadAsync(_target, new AsyncOnlyStream(text), new LoadOptions { Format = format });
        Assert.That(report.Records, Is.EqualTo(3000));
        AssertHoldsTheSource(_target);
    }

    [Test]
    public async Task A_dump_feeds_a_load_through_a_small_pipe()
    {
        Pipe pipe = new(new PipeOptions(pauseWriterThreshold: 100, resumeWriterThreshold: 50));
        Task<LoadReport> load = DbDump.LoadAsync(_scratch["new.db"], pipe.Reader);
        await DbDump.WriteAsync(_source, pipe.Writer);
        await pipe.Writer.CompleteAsync();
        await load;
        using Db loaded = Db.Open(_scratch["new.db"]);
        AssertHoldsTheSource(loaded);
        loaded.AssertSound();
    }

    [Test]
    public async Task A_dump_waits_for_its_reader_and_fails_if_that_leaves([Values] bool isCancelled)
    {
        Pipe pipe = new();
        using CancellationTokenSource cancellation = new();
        Task<long> dump = DbDump.WriteAsync(_source, pipe.Writer, cancellation: cancellation.Token);
        Assert.That((await pipe.Reader.ReadAsync()).Buffer.Length, Is.InRange(1, 300_000));

        await (isCancelled ? cancellation.CancelAsync() : pipe.Reader.CompleteAsync().AsTask());
        Assert.That(() => dump, isCancelled ? Throws.InstanceOf<OperationCanceledException>() : Throws.TypeOf<IOException>());
        Assert.That(_source.Count(), Is.EqualTo(3000));
    }

    [Test]
    public async Task A_load_that_is_cut_short_stores_nothing([Values] bool isCancelled)
    {
        Pipe pipe = new();
        using CancellationTokenSource cancellation = new();
        Task<LoadReport> load = DbDump.LoadAsync(_target, pipe.Reader, cancellation: cancellation.Token);

        // Each write waits until the load has taken most of it.
        for (int part = 0; part < 3; part++)
        {
            await pipe.Writer.WriteAsync(string.Concat(Enumerable.Range(0, 20_000).Select(key => $"{key}\t{part}\n")).Bytes());
        }

        await (isCancelled ? cancellation.CancelAsync() : pipe.Writer.CompleteAsync(new TimeoutException()).AsTask());
        Assert.That(() => load, Throws.InstanceOf(isCancelled ? typeof(OperationCanceledException) : typeof(TimeoutException)));
        Assert.That(_target.Count(), Is.Zero);
    }

    [Test]
    public async Task A_bad_line_is_refused_before_the_input_ends()
    {
        Pipe pipe = new();
        Task<LoadReport> load = DbDump.LoadAsync(_target, pipe.Reader, new LoadOptions { Format = DumpFormat.JsonLines });
        await pipe.Writer.WriteAsync("{\"key\":\"a\",\"value\":\"b\"}\nnot JSON\n".Bytes());
        Assert.That(Assert.ThrowsAsync<DatabaseException>(() => load).Message, Does.Contain("line 2"));
        Assert.That(_target.Count(), Is.Zero);
    }

    private void AssertHoldsTheSource(Db db)
    {
        static IEnumerable<string> Texts(Db db) =>
            db.Pairs().Select(pair => Convert.ToBase64String([.. pair.Key, 0, .. pair.Value]));
        Assert.That(Texts(db).SequenceEqual(Texts(_source)));
    }

    /// <summary>Like the body of a request or a response in ASP.NET.</summary>
    private sealed class AsyncOnlyStream(Stream inner) : Stream
    {
        public override bool CanRead => true;

        public override bool CanWrite => true;

        public override bool CanSeek => false;

        public override long Length => throw Forbidden();

        public override long Position { get => throw Forbidden(); set => throw Forbidden(); }

        public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
        {
            await Task.Yield();
            return inner.Read(buffer.Span[..Math.Min(buffer.Length, 9973)]);
        }

        public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
        {
            await Task.Yield();
            inner.Write(buffer.Span);
        }

        public override Task FlushAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public override int Read(byte[] buffer, int offset, int count) => throw Forbidden();

        public override void Write(byte[] buffer, int offset, int count) => throw Forbidden();

        public override void Flush() => throw Forbidden();

        public override long Seek(long offset, SeekOrigin origin) => throw Forbidden();

        public override void SetLength(long value) => throw Forbidden();

        private static InvalidOperationException Forbidden() => new("Synchronous operations are disallowed.");
    }
}
