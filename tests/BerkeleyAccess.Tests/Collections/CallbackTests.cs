using System.Buffers;
using BerkeleyAccess.Collections;
using static BerkeleyAccess.Tests.Collections.Flows;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>A caller's code need not be thread-safe, though threads read at once.</summary>
public class CallbackTests
{
    [Test]
    public void It_runs_on_one_thread_at_a_time(
        [Values("codec", "filter", "comparer", "compare", "hash")] string kind, [Values] bool hasReader)
    {
        Probe probe = new();
        using DbDictionary<int, int> numbers = DbDictionary.Open(
            null,
            options: Patient,
            info: kind switch
            {
                "compare" => new BTreeInfo { Compare = (left, right) => probe.Pass(left.SequenceCompareTo(right)) },
                "hash" => new HashInfo { Hash = key => probe.Pass((uint)key.Length) },
                _ => null,
            },
            values: kind switch
            {
                "codec" => probe,
                "filter" => DbCodec.ForValue<int>().Filtered(DbFilter.Brotli().Then(probe)),
                _ => null,
            },
            comparer: kind == "comparer" ? Comparer<int>.Create((left, right) => probe.Pass(left - right)) : null);
        numbers[1] = 1;

        using (numbers.BeginTransaction())
        {
            Assert.That(!hasReader || Elsewhere(() => numbers[1]) == 1);
            Task<int> other = null;
            probe.Next = () => other = Waiting(() => numbers[1]);
            Assert.That((numbers[1], other.Finish(), probe.Overlaps), Is.EqualTo((1, 1, 0)));
        }

        Assert.That(numbers.Verify(), Is.Empty);
    }

    [Test]
    public void A_codec_on_a_reader_can_call_its_collection_while_a_writer_waits_for_the_codec()
    {
        Probe probe = new();
        using DbDictionary<int, int> numbers = DbDictionary.Open<int, int>(null, options: Patient, values: probe);
        numbers[1] = 1;
        using (numbers.BeginTransaction())
        {
            Elsewhere(() => numbers.Count);
        }

        Task<int> writer = null;
        probe.Next = () =>
        {
            Assert.That(numbers.ContainsKey(1));
            writer = Waiting(() => numbers[2] = 2);
            numbers.Remove(3);
        };

        Assert.That((Elsewhere(() => numbers[1]), writer.Finish()), Is.EqualTo((1, 2)));
        Assert.That(numbers.Verify(), Is.Empty);
    }

    [Test]
    public void The_built_in_codecs_and_filters_take_no_lock()
    {
        object[] usual =
        [
            DbCodec.Utf8.Filtered(DbFilter.Brotli().Then(DbFilter.Brotli())),
            DbCodec.ForKey<byte[]>(), DbCodec.ForKey<Guid>(), DbCodec.ForKey<decimal>(), DbCodec.ForValue<DayOfWeek>(),
        ];
        Assert.That(usual, Is.All.Matches<object>(IBuiltIn.IsSafe));
    }

    /// <summary>A codec and a filter that notices two threads inside it.</summary>
    private sealed class Probe : IDbCodec<int>, IDbFilter
    {
        private int _inside, _overlaps;
        private Action _next;

        public int Overlaps => _overlaps;

        /// <summary>Runs inside the next call.</summary>
        public Action Next { set => _next = value; }

        public T Pass<T>(T result)
        {
            Interlocked.Add(ref _overlaps, Interlocked.Increment(ref _inside) - 1);
            Interlocked.Exchange(ref _next, null)?.Invoke();
            Interlocked.Decrement(ref _inside);
            return result;
        }

        public void Encode(int value, IBufferWriter<byte> output) => Pass(output).Write(BitConverter.GetBytes(value));

        public int Decode(ReadOnlySpan<byte> bytes) => Pass(BitConverter.ToInt32(bytes));

        public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output) => Pass(output).Write(plain);

        public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output) => Pass(output).Write(stored);
    }
}
