namespace BerkeleyAccess;

/// <summary>What <see cref="Ndbm.Store"/> does with a key that is there already.</summary>
public enum StoreMode
{
    /// <summary><c>DBM_INSERT</c>: leave its value.</summary>
    Insert = 0,

    /// <summary><c>DBM_REPLACE</c>: replace its value.</summary>
    Replace = 1,
}
