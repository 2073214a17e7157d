namespace BerkeleyAccess.Tests.Crashes;

internal static class StoreExtensions
{
    public static byte[] ReadAll(this Store store)
    {
        byte[] bytes = new byte[store.Length];
        Array.Resize(ref bytes, store.Read(bytes, 0));
        return bytes;
    }

    /// <summary>Takes the write lock and replaces the contents, without committing.</summary>
    public static void Rewrite(this Store store, byte[] bytes)
    {
        store.AcquireWriteLock();
        store.Refresh();
        store.Write(bytes, 0);
        store.SetLength(bytes.Length);
    }

    /// <summary>Commits a hundred bytes of noise.</summary>
    public static void Overwrite(this Store store, long offset, int seed)
    {
        store.AcquireWriteLock();
        store.Refresh();
        store.Write(Noise.Of(100, ~seed), offset);
        store.CommitAndUnlock();
    }

    /// <summary>A reader of the same file, pinned at its last commit.</summary>
    public static Store OpenPinned(this Store store)
    {
        Store snapshot = store.OpenReader();
        snapshot.Pin();
        snapshot.Refresh();
        return snapshot;
    }

    public static void Save(this Store store, byte[] bytes)
    {
        store.Rewrite(bytes);
        store.Commit();
        store.Unlock();
    }
}

internal static class Noise
{
    public static byte[] Of(int length, int seed)
    {
        byte[] bytes = new byte[length];
        new Random(seed).NextBytes(bytes);
        return bytes;
    }
}
