using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Maintenance;

/// <summary>Copies the bytes of one store into another.</summary>
internal static class FileCopy
{
    private const int ChunkLength = 256 << 10;

    public static void ToNewFile(Store source, PendingFile output, Job job)
    {
        using Store copy = output.CreateStore();
        copy.AcquireWriteLock();
        copy.Refresh();
        Over(source, copy, job);
        copy.Commit();
    }

    /// <summary>Makes the target equal to the source. The caller holds the target's write lock, and commits.</summary>
    public static void Over(Store source, Store target, Job job)
    {
        long oldLength = target.Length;
        byte[] buffer = new byte[Math.Min(ChunkLength, source.Length)];
        byte[] old = new byte[buffer.Length];
        for (long offset = 0; offset < source.Length; offset += buffer.Length)
        {
            job.Advance(offset, source.Length);
            Span<byte> chunk = buffer.AsSpan(0, source.Read(buffer, offset));

            // Skip chunks that are equal already, which also keeps the holes of a sparse hash file.
            Array.Clear(old);
            if (offset < oldLength)
            {
                target.Read(old, offset);
            }

            if (!chunk.SequenceEqual(old.AsSpan(0, chunk.Length)))
            {
                target.Write(chunk, offset);
            }
        }

        target.SetLength(source.Length);
    }
}
