namespace BerkeleyAccess.Maintenance;

/// <summary>The program that owns a Sleepycat file cannot open a copy that lacks one of its flags.</summary>
internal static class InheritedFlags
{
    /// <summary>
    /// Adds to the settings of a new Sleepycat file those flags of its source that suit it. Others stay as they are.
    /// </summary>
    public static DbInfo WithFlagsOf(this DbInfo target, SleepycatSettings source)
    {
        if (target.Sleepycat is not { } asked)
        {
            return target;
        }

        bool hasDuplicates = asked.Duplicates || asked.SortedDuplicates || target is BTreeInfo { Duplicates: true };
        return target with
        {
            Sleepycat = asked with
            {
                Duplicates = asked.Duplicates || source.Duplicates,
                SortedDuplicates = asked.SortedDuplicates || source.SortedDuplicates,
                CompareValues = asked.CompareValues ?? source.CompareValues,
                RecordNumbers = asked.RecordNumbers || (source.RecordNumbers && target is BTreeInfo && !hasDuplicates),
                Renumber = asked.Renumber || (source.Renumber && target is RecnoInfo),
                Checksums = asked.Checksums || source.Checksums,
            },
        };
    }
}
