namespace BerkeleyAccess.Search.Tests;

/// <summary>Threads that share one index, in a file and in memory.</summary>
[TestFixture(true)]
[TestFixture(false)]
public class ThreadTests(bool isFile)
{
    private Scratch _scratch;
    private SearchIndex _index;

    [SetUp]
    public void SetUp() => _scratch = new Scratch();

    [TearDown]
    public void TearDown()
    {
        using (_scratch)
        using (_index)
        {
            Assert.That(_index.Verify(), Is.Empty);
        }
    }

    [Test]
    public void Another_thread_neither_sees_nor_joins_a_transaction()
    {
        Open(busyTimeout: TimeSpan.Zero);
        _index.Add("before", "word");
        using (_index.BeginTransaction())
        {
            _index.Add("inside", "word");
            Assert.That((Found(), Await(Elsewhere(Found))), Is.EqualTo(("before inside", "before")));
            Fails.With(DbError.Busy, () => Await(Elsewhere(() => _index.Add("refused", "word"))));
            Fails.With(DbError.Busy, () => Await(Elsewhere(() => AddRange([Document("refused")]))));
        }

        Assert.That(Found(), Is.EqualTo("before"));
    }

    [Test]
    public void A_change_that_waits_for_a_transaction_outlives_its_rollback()
    {
        Open();
        using DatabaseTransaction transaction = _index.BeginTransaction();
        _index.Add("undone", "word");
        Thread adder = null;
        Task<long> adding = Elsewhere(() =>
        {
            Volatile.Write(ref adder, Thread.CurrentThread);
            return _index.Add("kept", "word");
        });
        SpinWait.SpinUntil(() =>
            adding.IsCompleted || Volatile.Read(ref adder)?.ThreadState.HasFlag(ThreadState.WaitSleepJoin) == true);
        transaction.Rollback();
        Await(adding);
        Assert.That(Found(), Is.EqualTo("kept"));
    }

    [Test]
    public void A_transaction_and_a_lock_scope_follow_their_code_to_another_thread()
    {
        Open(busyTimeout: TimeSpan.Zero);
        DbLock scope = _index.LockExclusive();
        DatabaseTransaction transaction = _index.BeginTransaction();
        Await(Task.Run(() =>
        {
            using (scope)
            {
                _index.Add("first", "word");
                transaction.Commit();
                return 0;
            }
        }));
        Await(Elsewhere(() => _index.Add("second", "word")));
        Assert.That(Found(), Is.EqualTo("first second"));
    }

    [Test]
    public void A_search_does_not_wait_for_a_batch_and_sees_none_of_it()
    {
        Open();
        _index.Add("unsynced", "word");
        IEnumerable<SearchDocument> Batch()
        {
            yield return Document("new");
            Assert.That(Await(Task.Run(Found)), Is.EqualTo("unsynced"));
            Assert.Throws<InvalidOperationException>(() => Found());
        }

        _index.AddRange(Batch());
        Assert.That(Await(Elsewhere(Found)), Is.EqualTo("new unsynced"));
    }

    [Test]
    public void Two_indexes_may_merge_each_other_at_once()
    {
        Open();
        using SearchIndex other = SearchIndex.Open(null);
        _index.Add("ours", "word");
        other.Add("theirs", "word");
        int MergeOften(SearchIndex target, SearchIndex source)
        {
            Enumerable.Range(0, 100).ToList().ForEach(_ => target.Merge(source));
            return target.Search("word").Total;
        }

        Assert.That(Await(Task.WhenAll(Elsewhere(() => MergeOften(_index, other)), Elsewhere(() => MergeOften(other, _index)))),
            Is.All.EqualTo(2));
    }

    [Test]
    public void Every_search_sees_one_whole_state_while_threads_write([Values] bool autoCommit)
    {
        const int Writers = 2;
        Open(autoCommit, analyzer: new NotThreadSafe());
        int rounds = Cases.Seeds(60).Count();
        int Write(int writer)
        {
            for (int round = 0; round < rounds; round++)
            {
                _index.Add($"{writer}", $"always here w{writer}r{round}");
                Assert.That(Await(Elsewhere(() => _index.Search($"w{writer}r{round}").Total)), Is.EqualTo(1));
                if (round % 3 == writer)
                {
                    using DatabaseTransaction undone = _index.BeginTransaction();
                    _index.Remove($"{writer}");
                    _index.Add("ghost", "always here wrong");
                }
            }

            return 0;
        }

        Enumerable.Range(0, Writers).ToList().ForEach(writer => _index.Add($"{writer}", "always here w"));
        Task<int[]> writing = Task.WhenAll(Enumerable.Range(0, Writers).Select(writer => Elsewhere(() => Write(writer))));
        int Search()
        {
            do
            {
                SearchResults results = _index.Search("\"always here\" w*");
                Assert.That(results.Hits.Select(hit => hit.Uri).Order(), Is.EqualTo(new[] { "0", "1" }));
                Thread.Yield();
            }
            while (!writing.IsCompleted);
            return 0;
        }

        Await(Task.WhenAll(Elsewhere(Search), Elsewhere(Search)));
        Await(writing);
    }

    /// <summary>Runs on a thread that this code has not started, as far as its transaction can tell.</summary>
    private static Task<T> Elsewhere<T>(Func<T> work)
    {
        using (ExecutionContext.SuppressFlow())
        {
            return Task.Factory.StartNew(work, TaskCreationOptions.LongRunning);
        }
    }

    private static T Await<T>(Task<T> task) => task.WaitAsync(Child.Timeout).GetAwaiter().GetResult();

    private static SearchDocument Document(string uri) => new(uri, [new Word("word", "word")]);

    private void Open(bool autoCommit = false, TimeSpan? busyTimeout = null, IAnalyzer analyzer = null) =>
        _index = SearchIndex.Open(isFile ? _scratch["index"] : null, analyzer: analyzer, options: new DbOptions
        {
            Durability = Durability.ProcessKill,
            AutoCommit = autoCommit,
            BusyTimeout = busyTimeout ?? Child.Timeout,
        });

    private long AddRange(SearchDocument[] documents)
    {
        _index.AddRange(documents);
        return _index.Count;
    }

    private string Found() => string.Join(' ', _index.Search("word").Hits.Select(hit => hit.Uri).Order());

    private sealed class NotThreadSafe : IAnalyzer
    {
        private readonly List<Word> _words = [];

        public string Name => "not-thread-safe";

        public IReadOnlyList<Word> Analyze(string text)
        {
            _words.Clear();
            Thread.Yield();
            _words.AddRange(text.Split(' ').Select(word => new Word(word, word)));
            return _words;
        }
    }
}
