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
