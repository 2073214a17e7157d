namespace BerkeleyAccess.Formats;

/// <summary>
/// Collects a verifier's faults, and checks that no page is used twice. If <c>report</c> is null, the first fault is thrown.
/// </summary>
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

    /// <summary>Runs one part of a check. If it throws on damage, reports the damage and returns false.</summary>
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

    /// <summary>
    /// Marks a page as used. Throws if it does not exist or is already claimed, which also stops any walk from looping. For the
    /// message, <c>from</c> is the page that points to it, and <c>owner</c> a name such as "the free list".
    /// </summary>
    public void Claim(uint page, uint from, string owner)
    {
        if (ClaimOrFault(page, from, owner) is { } fault)
        {
            throw context.Damaged(fault.Page, fault.Problem);
        }
    }

    /// <summary>As <see cref="Claim"/>, but reports a failure and returns false. A damaged page can cause hundreds.</summary>
    public bool TryClaim(uint page, uint from, string owner)
    {
        DbFault? fault = ClaimOrFault(page, from, owner);
        if (fault is not null)
        {
            Report(fault.Page, fault.Problem);
        }

        return fault is null;
    }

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

    private DbFault? ClaimOrFault(uint page, uint from, string owner) =>
        page >= context.Cache.PageCount ? new(from, $"{owner} leads to page {page}, past the end of the file")
        : !_claimed.Add(page) ? new(page, $"it is used twice: {owner} leads to it from page {from}, but it is in use already")
        : null;
}
