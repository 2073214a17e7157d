using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Tells a damaged journal from one whose end a crash has torn.</summary>
/// <remarks>
/// Both have records that fail their checksums. But a crash tears only what was not synced, and the database is not written for
/// that. So writers say how far they have synced, and a break before there is damage.
/// </remarks>
internal static class JournalDamage
{
    /// <param name="database">The file beside the journal.</param>
    /// <param name="journal">The journal.</param>
    /// <param name="header">Its header.</param>
    /// <param name="intactEnd">Where its unbroken records end.</param>
    public static bool Exists(IFile database, IFile journal, JournalHeader header, long intactEnd) => header.Kind switch
    {
        JournalKind.Log => IsLogSyncedBeyond(journal, header, intactEnd),
        JournalKind.SingleBatch => intactEnd < header.SyncedEnd && LacksNewSectors(database, journal, header),
        _ => intactEnd < header.SyncedEnd,
    };

    private static bool IsLogSyncedBeyond(IFile journal, JournalHeader header, long position)
    {
        JournalReader reader = new(journal, header with { Start = position });
        while (reader.TryFind(RecordKind.SyncedEnd, out JournalRecord record))
        {
            if (record.Offset > position)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// A commit of one batch wipes its journal without a sync, so a power cut can leave that with holes. The commit is complete
    /// then, and every sector hash that is left must match.
    /// </summary>
    private static bool LacksNewSectors(IFile database, IFile journal, JournalHeader header)
    {
        Span<byte> sector = stackalloc byte[Blocks.SectorSize];
        JournalReader reader = new(journal, header);
        while (reader.TryFind(RecordKind.NewSectorHashes, out JournalRecord record))
        {
            for (int index = 0; index < record.WordCount; index++)
            {
                database.ReadPadded(sector, record.Offset + (index * sector.Length));
                if (record.Word(index) != JournalRecord.SectorHash(sector))
                {
                    return true;
                }
            }
        }

        return false;
    }
}
