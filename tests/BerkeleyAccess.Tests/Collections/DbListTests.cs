using BerkeleyAccess.Tests.Recno;

namespace BerkeleyAccess.Tests.Collections;

internal sealed class DbListTests : RecnoFixture
{
    [Test]
    public void Push_pop_shift_unshift_and_splice_work_as_in_Perl([Values] bool isFlat)
    {
        RecnoInfo info = isFlat ? new RecnoInfo() : null;
        using (DbList<string> list = DbList.Open<string>(Source, info: info, options: Quick))
        {
            Assert.That((list.TryPop(out _), list.TryShift(out _)), Is.EqualTo((false, false)));
            Assert.Throws<InvalidOperationException>(() => list.Pop());
            list.AddRange(["b", "c", "d", "e"]);
            list.Push("f");
            list.Unshift("a");
            Assert.That(list.Splice(1, 3, "x", "y"), Is.EqualTo(new[] { "b", "c", "d" }));
            Assert.That(list.Splice(4, 0, "z"), Is.Empty);
            Assert.That((list.Pop(), list.Shift()), Is.EqualTo(("f", "a")));
            Assert.That((list.Remove("y"), list.Remove("y"), list.IndexOf("z")), Is.EqualTo((true, false, 2)));
            list[0] = "X";
        }

        using DbList<string> again = DbList.Open<string>(Source, OpenFlags.ReadOnly, info);
        Assert.That(again.ToArray(), Is.EqualTo(new[] { "X", "e", "z" }));
        Assert.That(again.Verify(), Is.Empty);
        Fails.With(DbError.ReadOnly, () => again.Add("more"));
    }

    [Test]
    public void A_list_with_no_info_takes_values_of_any_bytes()
    {
        using (DbList<int> list = DbList.Open<int>(Tree, options: Quick))
        {
            list.AddRange(Enumerable.Range(-300, 3000));
        }

        using DbList<int> again = DbList.Open<int>(Tree);
        Assert.That(again.ToArray(), Is.EqualTo(Enumerable.Range(-300, 3000)));
        Assert.That(again.Verify(), Is.Empty);
    }

    [Test]
    public void A_flat_file_refuses_what_would_not_come_back_and_keeps_earlier_changes([Values] bool isFixed)
    {
        using (DbList<string> list = DbList.Open<string>(Source, info: new RecnoInfo { FixedLength = isFixed, RecordLength = 4 }))
        {
            list.Add("kept");
            Fails.With(DbError.InvalidArgument, () => list.AddRange(["good", "a\nb"]));
        }

        Assert.That(SourceText, Is.EqualTo(isFixed ? "kept" : "kept\n"));
    }

    [Test]
    public void A_text_file_opened_with_no_info_is_refused_with_advice()
    {
        File.WriteAllText(Source, "one\ntwo\n");
        Assert.That(Fails.With(DbError.WrongFormat, () => DbList.Open<string>(Source)).Message, Does.Contain("LineFile"));
    }

    [Test]
    public void An_index_out_of_range_is_refused_and_fills_no_gap()
    {
        using DbList<int> list = DbList.Open<int>(null);
        list.Add(1);
        Action[] calls =
        [
            () => _ = list[-1], () => _ = list[1], () => list[1] = 0, () => list.Insert(2, 0), () => list.RemoveAt(1),
            () => list.RemoveRange(0, 2), () => list.Splice(0, -1), () => list.Splice(int.MaxValue, int.MaxValue),
        ];
        Array.ForEach(calls, call => Assert.Throws<ArgumentOutOfRangeException>(() => call()));
        Assert.That(list.ToArray(), Is.EqualTo(new[] { 1 }));
    }

    [Test]
    public void Enumeration_follows_its_item_through_changes()
    {
        using DbList<int> list = DbList.Open<int>(null);
        list.AddRange([1, 2, 3]);
        List<int> seen = [];
        foreach (int item in list)
        {
            seen.Add(item);
            list.Unshift(0);
            list.Remove(item);
        }

        Assert.That(seen, Is.EqualTo(new[] { 1, 2, 3 }));
    }

    [Test]
    public void A_rollback_brings_back_a_cleared_list()
    {
        using DbList<int> list = DbList.Open<int>(Tree, options: Quick);
        list.AddRange([1, 2, 3]);
        using (list.BeginTransaction())
        {
            list.Clear();
            Assert.That(list, Has.Count.Zero);
        }

        Assert.That(list.ToArray(), Is.EqualTo(new[] { 1, 2, 3 }));
    }

    [Test]
    public void Threads_on_two_handles_take_each_item_exactly_once()
    {
        DbOptions options = Quick with { AutoCommit = true, BusyTimeout = Child.Timeout };
        using DbList<int> first = DbList.Open<int>(Tree, options: options), second = DbList.Open<int>(Tree, options: options);
        Task<List<int>>[] workers = [.. Enumerable.Range(0, 4).Select(worker => Task.Factory.StartNew(
            () => Enumerable.Range(worker * 50, 50).Select(item =>
            {
                DbList<int> queue = worker % 2 == 0 ? first : second;
                queue.Push(item);
                return queue.Shift();
            }).ToList(),
            TaskCreationOptions.LongRunning))];
        Assert.That(workers.SelectMany(worker => worker.Result).Order(), Is.EqualTo(Enumerable.Range(0, 200)));
        Assert.That(first.Verify(), Is.Empty);
    }
}
