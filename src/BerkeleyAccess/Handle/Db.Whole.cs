using BerkeleyAccess.Handle;

namespace BerkeleyAccess;

// Calls on the database as a whole.
public sealed partial class Db
{
    private const int MaxFaults = 1000;

    /// <summary>Counts the pairs. A btree has to read its leaves for that.</summary>
    public long Count()
    {
        DelegateCall<long> call = new(static method => method.Count());
        Session.Read(ref call);
        return call.Result;
    }

    /// <summary>Removes every pair.</summary>
    public void Clear() => Session.Change(static method => method.Clear());

    /// <summary>Reads the whole database, and describes its shape.</summary>
    public DbStatistics GetStatistics(CancellationToken cancellation = default) =>
        Session.Inspect(static method => method.Measure(), cancellation);

    /// <summary>Checks every rule of the format. Returns the first 1,000 faults; a valid database has none.</summary>
    public IReadOnlyList<DbFault> Verify(CancellationToken cancellation = default) => Session.Inspect(FindFaults, cancellation);

    private static List<DbFault> FindFaults(AccessMethod method)
    {
        List<DbFault> faults = [];
        void Report(DbFault fault)
        {
            if (faults.Count < MaxFaults)
            {
                faults.Add(fault);
            }
        }

        try
        {
            method.Verify(Report);
        }
        catch (DatabaseException damage) when (damage.Error == DbError.Damaged)
        {
            Report(new DbFault(damage.Page ?? 0, damage.Fault ?? damage.Message));
        }

        return faults;
    }
}
