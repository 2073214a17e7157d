using System.Runtime.InteropServices;

namespace BerkeleyAccess.Storage;

/// <summary>The blocks that the latest commits changed, so that other handles drop only those from their caches.</summary>
/// <remarks><code>
/// 0               8
/// | entries begun | block numbers, 4 bytes each, at their position modulo the capacity |
/// </code>It has one writer at a time. Readers take no lock, and check afterwards that they were not overtaken.</remarks>
internal readonly ref struct ChangeRing(Span<byte> memory)
{
    public const int Capacity = 892, Size = sizeof(long) + (Capacity * sizeof(uint));

    private readonly ref long _begun = ref MemoryMarshal.AsRef<long>(memory);
    private readonly Span<uint> _blocks = MemoryMarshal.Cast<byte, uint>(memory[sizeof(long)..Size]);

    /// <summary>Notes a commit's blocks, and returns its version. Null, for too many to list, starts a new era.</summary>
    public FileVersion Add(FileVersion last, IReadOnlyCollection<long>? blocks)
    {
        if (blocks is null)
        {
            return last.NextEra();
        }

        // A commit that changes only the length still needs a version of its own.
        blocks = blocks.Count > 0 ? blocks : [0];
        long position = last.Changes;
        Interlocked.Exchange(ref _begun, Math.Max(_begun, position + blocks.Count));
        foreach (long block in blocks)
        {
            _blocks[IndexOf(position++)] = (uint)block;
        }

        return last with { Changes = position };
    }

    /// <inheritdoc cref="Store.TryListChanges"/>
    public bool TryList(FileVersion since, FileVersion until, List<long> blocks)
    {
        blocks.Clear();
        if (since.Era != until.Era || (ulong)(until.Changes - since.Changes) > Capacity)
        {
            return false;
        }

        for (long position = since.Changes; position != until.Changes; position++)
        {
            blocks.Add(_blocks[IndexOf(position)]);
        }

        Interlocked.MemoryBarrier();
        return since == until || Volatile.Read(ref _begun) - since.Changes <= Capacity;
    }

    private static int IndexOf(long position) => (int)((ulong)position % Capacity);
}
