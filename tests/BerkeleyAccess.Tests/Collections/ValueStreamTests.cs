namespace BerkeleyAccess.Tests.Collections;

public class ValueStreamTests
{
    private const OpenFlags Writable = OpenFlags.ReadWrite | OpenFlags.Create;

    [Test]
    public async Task What_is_written_in_pieces_reads_back_at_any_position(
        [Values] bool hashed, [Values(0, 100, 3_000_001)] int length)
    {
        Random random = new(length);
        byte[] value = new byte[length];
        random.NextBytes(value);
        using Db db = Db.Open(null, Writable, hashed ? new HashInfo() : null);
        db.Put("k"u8, "old"u8);
        await using (Stream writer = db.OpenWrite("k"u8))
        {
            await new MemoryStream(value, 0, length / 2).CopyToAsync(writer, bufferSize: 7001);
        }

        using (Stream appender = db.OpenAppend("k"u8))
        {
            appender.Write(value.AsSpan(length / 2));
        }

        using Stream reader = db.OpenRead("k"u8);
        using MemoryStream copy = new();
        await reader.CopyToAsync(copy);
        Assert.That(copy.ToArray().SequenceEqual(value));
        for (int i = 0; i < 10; i++)
        {
            int back = random.Next(length + 1);
            byte[] piece = new byte[Math.Min(back, 5000)];
            reader.Seek(-back, SeekOrigin.End);
            reader.ReadExactly(piece);
            Assert.That(piece.SequenceEqual(value.AsSpan(length - back, piece.Length)));
        }

        reader.Position = long.MaxValue / 2;
        Assert.That(reader.ReadByte(), Is.EqualTo(-1));
        db.AssertSound();
    }

    [Test]
    public void A_large_value_is_never_held_in_memory([Values] bool hashed)
    {
        const int Length = 48 << 20;
        using Scratch scratch = new();
        DbInfo info = hashed ? new HashInfo() : new BTreeInfo();
        using Db db =
            Db.Open(scratch["a"], Writable, info with { CacheSize = 1 << 20 }, new() { Durability = Durability.ProcessKill });
        byte[] piece = new byte[1 << 16];
        long sum = 0;
        long before = GC.GetAllocatedBytesForCurrentThread();
        using (Stream writer = db.OpenWrite("k"u8))
        {
            for (int done = 0; done < Length; done += piece.Length)
            {
                piece[0] = 1;
                writer.Write(piece);
            }
        }

        using Stream reader = db.OpenRead("k"u8);
        while (reader.ReadAtLeast(piece, piece.Length, throwOnEndOfStream: false) > 0)
        {
            sum += piece[0];
        }

        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(Length / 2));
        Assert.That(sum, Is.EqualTo(Length / piece.Length));
        db.AssertSound();
    }

    [Test]
    public void A_rollback_restores_the_value_that_a_stream_replaced()
    {
        using Db db = Db.Open(null, Writable);
        db.Put("k"u8, "old"u8);
        using (db.BeginTransaction())
        using (Stream writer = db.OpenWrite("k"u8))
        {
            writer.Write(new byte[2_000_000]);
        }

        Assert.That(new StreamReader(db.OpenRead("k"u8)).ReadToEnd(), Is.EqualTo("old"));
        db.AssertSound();
    }

    [Test]
    public void Reading_an_absent_key_throws_and_appending_creates_it()
    {
        using Db db = Db.Open(null, Writable);
        Assert.Throws<KeyNotFoundException>(() => db.OpenRead("k"u8));
        db.OpenAppend("k"u8).Dispose();
        using Stream reader = db.OpenRead("k"u8);
        Assert.Throws<NotSupportedException>(() => reader.WriteByte(0));
        db.Delete("k"u8);
        Assert.Throws<KeyNotFoundException>(() => reader.ReadByte());
    }
}
