using BerkeleyAccess.Collections;

namespace BerkeleyAccess;

/// <summary>Reads and writes a value as a <see cref="Stream"/>, holding at most 1 MiB of it in memory.</summary>
/// <remarks>
/// A stream makes ordinary calls on its handle, so it takes no lock between them. Write inside a transaction to store all or
/// nothing, and read from <see cref="Db.OpenSnapshot"/> if another process may replace the value meanwhile.
/// </remarks>
public static class DbValueStreams
{
    /// <summary>Opens a key's value for reading and seeking.</summary>
    /// <exception cref="KeyNotFoundException">The key is absent.</exception>
    public static Stream OpenRead(this Db db, ReadOnlySpan<byte> key)
    {
        ArgumentNullException.ThrowIfNull(db);
        ValueStream stream = new(db, key.ToArray(), writes: false);
        return new BufferedStream(stream, (int)Math.Clamp(stream.Length, 1, ValueStream.StepLength));
    }

    /// <summary>Stores an empty value and opens it for writing. Flush or dispose the stream to store the last bytes.</summary>
    public static Stream OpenWrite(this Db db, ReadOnlySpan<byte> key)
    {
        ArgumentNullException.ThrowIfNull(db);
        byte[] copy = key.ToArray();
        db.Put(copy, []);
        return Appending(db, copy);
    }

    /// <summary>Opens a key's value for writing at its end, after putting an empty one if the key is absent.</summary>
    public static Stream OpenAppend(this Db db, ReadOnlySpan<byte> key)
    {
        ArgumentNullException.ThrowIfNull(db);
        byte[] copy = key.ToArray();
        db.Put(copy, [], DbFlag.R_NOOVERWRITE);
        return Appending(db, copy);
    }

    private static BufferedStream Appending(Db db, byte[] key) =>
        new(new ValueStream(db, key, writes: true), ValueStream.StepLength);
}
