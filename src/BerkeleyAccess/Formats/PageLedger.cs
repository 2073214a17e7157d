namespace BerkeleyAccess.Formats;

/// <summary>What every verifier shares: it collects the faults, and sees that no page of the file has two uses.</summary>
/// <param name="context">The file.</param>
/// <param name="report">Is told each fault. With null, the first fault is thrown instead.</param>
internal sealed class PageLedger(AccessContext context, Action<DbFault>? report)
{
    private readonly SparseBitSet _claimed = new();

    public bool HasFaults { get; private set; }

    /// <summary>While set, faults count for <see cref="HasFaults"/>, but are neither reported nor thrown.</summary>
    public bool IsMuted { get; set; }

    public void Report(long page, string problem)
    {
        HasFaults = true;
        if (!IsMuted)
        {
            (report ?? throw context.Damaged(page, problem))(new DbFault(page, problem));
        }
    }

    public void Report(DatabaseException damage) => Report(damage.Page ?? 0, damage.Fault ?? damage.Message);

    /// <summary>Runs a part of a check, so that damage ends that part and not the others. Returns false if it did.</summary>
    public bool Try(Action part)
    {
        try
        {
            part();
            return true;
        }
        catch (DatabaseException damage) when (damage.Error == DbError.Damaged)
        {
            Report(damage);
            return false;
        }
    }

    public bool IsClaimed(uint page) => _claimed.Contains(page);

    /// <summary>Notes the use of a page, and throws if it does not exist or has one already. So no walk can loop.</summary>
    /// <param name="page">The page.</param>
    /// <param name="from">The page that points to it.</param>
    /// <param name="owner">What the pointer belongs to, such as "the free list".</param>
    public void Claim(uint page, uint from, string owner)
    {
        if (page >= context.Cache.PageCount)
        {
            throw context.Damaged(from, $"{owner} leads to page {page}, past the end of the file");
        }

        if (!_claimed.Add(page))
        {
            throw context.Damaged(page, $"it is used twice: {owner} leads to it from page {from}, but it is in use already");
        }
    }

    /// <summary>As <see cref="Claim"/>, but reports a failure and returns false.</summary>
    public bool TryClaim(uint page, uint from, string owner) => Try(() => Claim(page, from, owner));

    /// <summary>The pages that have no use so far, in order.</summary>
    public IEnumerable<uint> Unclaimed()
    {
        for (uint page = 0; page < context.Cache.PageCount; page++)
        {
            if (!IsClaimed(page))
            {
                yield return page;
            }
        }
    }
}
