using System.Reflection;

namespace BerkeleyAccess.Tests.Costs;

/// <summary>Does each piece of work in the manual's table of costs at two sizes, and compares the pages and bytes.</summary>
internal sealed class CostTests
{
    private const int Small = 1000, Large = 10 * Small;
    private const string Refused = "–";

    /// <summary>Added to both costs, so that one more page of a very few is no growth.</summary>
    private static readonly Cost Slack = new(Pages: 8, Bytes: 16 << 10);

    /// <summary>How much ten times the pairs may multiply a cost. Quadratic work gives about 100.</summary>
    private static readonly Dictionary<string, (double Least, double Most)> Growth = new()
    {
        ["1"] = (0, 2),
        ["log n"] = (0, 2.5),
        ["n"] = (4, 20),
        ["n²"] = (20, 150),
    };

    [Test]
    public void The_table_has_every_public_call_and_every_method()
    {
        const BindingFlags Own = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;
        IEnumerable<string> calls =
            from type in typeof(Db).Assembly.GetExportedTypes()
            from call in type.GetMethods(Own)
            let extendsDb = call.IsDefined(typeof(System.Runtime.CompilerServices.ExtensionAttribute))
                && call.GetParameters()[0].ParameterType == typeof(Db)
            where !call.IsSpecialName && (extendsDb || type == typeof(Db) || type == typeof(DbCursor) || type == typeof(DbRange))
            select call.Name;

        Assert.That(calls.Except(CostTable.Cells.Select(cell => cell.Work.Split('(')[0])), Is.Empty);
        Assert.That(
            CostTable.Cells.Select(cell => (cell.Work, cell.Column)),
            Is.EquivalentTo(from work in Workloads.ByName.Keys from subject in Subject.All select (work, subject.Column)));
    }

    [TestCaseSource(typeof(Subject), nameof(Subject.All))]
    public void Costs_grow_as_the_table_says(Subject subject)
    {
        using Scratch scratch = new();
        subject.Create(scratch[$"{Small}"], Small);
        subject.Create(scratch[$"{Large}"], Large);
        List<string> disagreements = [];
        foreach ((string work, _, string stated) in CostTable.Cells.Where(cell => cell.Column == subject.Column))
        {
            Cost? small = Measure(work, Small), large = small is null ? null : Measure(work, Large);
            if (small is null || large is null ? stated != Refused : !Agrees(stated, small.Value, large.Value))
            {
                disagreements.Add($"{work}: the table says {stated}, but it took {small?.ToString() ?? Refused} and {large}");
            }
        }

        Assert.That(disagreements, Is.Empty, string.Join('\n', disagreements));

        Cost? Measure(string work, int count)
        {
            using Scratch copy = new();
            using Trial trial = new(subject, copy.CopyOf(scratch[$"{count}"]), count);
            try
            {
                Workloads.ByName[work](trial);
                return trial.Cost;
            }
            catch (DatabaseException refusal) when (refusal.Error is DbError.InvalidArgument or DbError.ReadOnly)
            {
                return null;
            }
        }
    }

    private static bool Agrees(string stated, Cost small, Cost large)
    {
        double growth = Math.Max(
            (double)(large.Pages + Slack.Pages) / (small.Pages + Slack.Pages),
            (double)(large.Bytes + Slack.Bytes) / (small.Bytes + Slack.Bytes));
        return Growth.TryGetValue(stated, out var range) && growth >= range.Least && growth <= range.Most;
    }
}
