using System.Buffers.Binary;
using System.IO.Hashing;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>
/// Beside a release whose lock file and journal have version 1. Its handle is played by hand, from its formats.
/// </summary>
internal sealed class EarlierReleaseTests
{
    private const int LengthOfVersion1 = 32, PresenceOfVersion1 = 64;

    private static readonly byte[] First = Noise.Of(5000, 1), Second = Noise.Of(5000, 2);

    private SimulatedDisk _disk;

    [SetUp]
    public void SetUp()
    {
        _disk = new SimulatedDisk();
        _disk.Put(SimulatedDisk.Database, First);
    }

    [Test]
    public void While_it_has_the_file_open_this_release_waits_and_then_refuses([Values] bool writes)
    {
        using (OpenEarlierHandle())
        {
            DatabaseException failure = Fails.With(DbError.Busy, () => Open(writes ? OpenFlags.ReadWrite : OpenFlags.ReadOnly));
            Assert.That(failure.Message, Does.Contain("earlier release"));
        }

        // It has died, and left its lock file.
        using (Store reader = Open(OpenFlags.ReadOnly), writer = Open(OpenFlags.ReadWrite))
        {
            Assert.That(reader.ReadAll(), Is.EqualTo(First));
            writer.Save(Second);
            Assert.That(reader.IsStale);
        }

        Assert.That(_disk.Files, Is.EqualTo(new[] { SimulatedDisk.Database }));
    }

    [Test]
    public void A_reader_that_was_open_first_refuses_to_read_under_its_writer()
    {
        using Store reader = Open(OpenFlags.ReadOnly);
        using IFile earlier = OpenEarlierHandle();
        _disk.Find(SimulatedDisk.Database)!.Write([1], 0);
        Fails.With(DbError.Busy, () => reader.ReadAll());
    }

    [Test]
    public void Before_this_release_writes_it_leaves_what_makes_the_earlier_one_refuse()
    {
        using Store writer = Open(OpenFlags.ReadWrite);
        Assert.That(_disk.Find(SimulatedDisk.Lock)!.Length, Is.Not.EqualTo(LengthOfVersion1), "Its writers go by the length.");

        // Its readers hold a writer back through the directory, and from then on go by the journal's version.
        using (IFile directory = _disk.TryOpenDirectory("/simulated")!)
        {
            directory.TryLock((long)_disk.Find(SimulatedDisk.Database)!.Id, LockMode.Shared);
            Fails.With(DbError.Busy, () => writer.Save(Second));
            AssertJournalIsOfALaterVersion();
        }

        writer.Commit();
        AssertJournalIsOfALaterVersion();
    }

    private void AssertJournalIsOfALaterVersion()
    {
        ReadOnlySpan<byte> header = _disk.Find(SimulatedDisk.Journal)!.Bytes;
        Assert.That(BinaryPrimitives.ReadInt32LittleEndian(header[8..]), Is.EqualTo(3));
        Assert.That(BinaryPrimitives.ReadUInt64LittleEndian(header[32..]), Is.EqualTo(XxHash3.HashToUInt64(header[..32])));
    }

    private IFile OpenEarlierHandle()
    {
        ulong inode = _disk.Find(SimulatedDisk.Database)!.Id;
        _disk.Put(SimulatedDisk.Lock, [.. new byte[16], .. "BALOCK01"u8, .. BitConverter.GetBytes(inode)]);
        IFile file = _disk.TryOpen(SimulatedDisk.Lock, OpenFlags.ReadWrite, default, out _)!;
        file.TryLock(PresenceOfVersion1, LockMode.Shared);
        return file;
    }

    private Store Open(OpenFlags flags) => Store.Open(SimulatedDisk.Database, flags, _disk.Options);
}
