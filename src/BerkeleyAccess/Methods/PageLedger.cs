namespace BerkeleyAccess;

/// <summary>Accounts for the pages of a file during a check: each must have exactly one use.</summary>
internal sealed class PageLedger(uint pageCount, Action<DbFault> report)
{
    private readonly ulong[] _claimed = new ulong[(pageCount >> 6) + 1];

    public bool HasFaults { get; private set; }

    public void Report(long page, string problem)
    {
        HasFaults = true;
        report(new DbFault(page, problem));
    }

    public void Report(DatabaseException damage) => Report(damage.Page ?? 0, damage.Fault ?? damage.Message);

    public bool IsClaimed(uint number) => number < pageCount && (_claimed[number >> 6] & (1UL << (int)number)) != 0;

    /// <summary>Notes a use of a page. Reports, and returns false, if it does not exist or has a use already.</summary>
    /// <param name="number">The page.</param>
    /// <param name="from">The page that points to it.</param>
    /// <param name="user">What the pointer belongs to, such as "the free list".</param>
    public bool Claim(uint number, uint from, string user)
    {
        if (number >= pageCount)
        {
            Report(from, $"{user} leads to page {number}, past the end of the file");
            return false;
        }

        if (IsClaimed(number))
        {
            Report(number, $"it is in use already, but {user} leads to it from page {from}");
            return false;
        }

        _claimed[number >> 6] |= 1UL << (int)number;
        return true;
    }

    /// <summary>The pages that have no use so far, in order.</summary>
    public IEnumerable<uint> Unclaimed()
    {
        for (uint number = 0; number < pageCount; number++)
        {
            if (!IsClaimed(number))
            {
                yield return number;
            }
        }
    }
}
