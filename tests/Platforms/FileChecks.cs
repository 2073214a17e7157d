using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using static BerkeleyAccess.Tests.Platforms.Files;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary>What <see cref="IDisk"/> and <see cref="IFile"/> promise about names and contents.</summary>
internal static class FileChecks
{
    public static void A_refused_open_gives_its_errno()
    {
        File.WriteAllText("there", "");
        Expect.Equal(ErrnoOf("missing", OpenFlags.ReadWrite), Errno.NoEntry);
        Expect.Equal(ErrnoOf("missing/file", Create), Errno.NoEntry);
        Expect.Equal(ErrnoOf("there", Create | OpenFlags.Exclusive), Errno.Exists);
        Expect.Equal(ErrnoOf(new string('n', 256), Create), Errno.NameTooLong);
        Expect.Equal(Expect.Throws<DatabaseException>(() => Db.Open(".")).Errno, Errno.IsDirectory);
        Expect.That(Disk.Resolve("missing") is null && Disk.TryExamine("missing") is null && !Disk.TryDelete("missing"));
    }

    public static void A_status_tells_files_apart()
    {
        using IFile one = Holding("one", "abc"), other = Holding("other", "abc");
        Expect.That(one.Status is { Kind: FileKind.Regular, Length: 3, Links: 1, Id: not 0 });
        Expect.That(one.Status.Id != other.Status.Id && one.IsAt("one") && !one.IsAt("other"));
        Expect.Equal(one.Status, Disk.TryExamine("one"));
        Expect.Equal(Disk.TryExamine(".")?.Kind, FileKind.Directory);
    }

    public static void The_time_moves_with_a_write_and_not_with_the_close()
    {
        FileStatus written;
        using (IFile file = Holding("file", "abc"))
        {
            file.Touch();
            _ = file.Status;
            File.SetLastWriteTimeUtc("file", DateTime.UnixEpoch.AddYears(20));
            long before = file.Status.Modified;
            file.Write("d"u8, 0);
            written = file.Status;
            Expect.That(written.Modified > before);
        }

        Expect.Equal(Disk.TryExamine("file"), written);
    }

    public static void A_removed_file_frees_its_name_while_it_is_open_and_mapped()
    {
        using (IFile old = Holding("file", "old"))
        {
            Mapping mapping = old.Map(3, writable: true);
            using IDisposable view = mapping.Owner;
            Expect.That(Disk.TryDelete("file"));
            Expect.Equal(ErrnoOf("file", OpenFlags.ReadOnly), Errno.NoEntry);

            using IFile successor = Holding("file", "new");
            Marshal.WriteByte(mapping.Address, (byte)'O');
            Expect.That(successor.IsAt("file") && !old.IsAt("file"));
            Expect.Equal((TextOf(old), TextOf(successor)), ("Old", "new"));
        }

        Expect.FolderHolds("file");
    }

    public static void A_rename_replaces_an_open_file_only_if_it_may()
    {
        using (IFile old = Holding("file", "old"), successor = Holding("next", "new"))
        {
            Expect.Equal(Disk.Rename("next", "file", replace: false), Errno.Exists);
            Expect.That(old.IsAt("file") && successor.IsAt("next"));
            Expect.Equal(Disk.Rename("next", "file", replace: true), 0);
            Expect.That(successor.IsAt("file") && !old.IsAt("file"));
            Expect.Equal(TextOf(old), "old");
            Expect.Equal(Disk.Rename("file", "last", replace: false), 0);
        }

        Expect.FolderHolds("last");
    }

    public static void A_directory_is_neither_removed_nor_replaced()
    {
        Directory.CreateDirectory("folder");
        File.WriteAllText("file", "");
        Expect.That(!Disk.TryDelete("folder") && Disk.Rename("file", "folder", replace: true) != 0);
        Expect.FolderHolds("file", "folder");
    }

    public static void A_read_stops_at_the_end_however_far_beyond_it_starts()
    {
        using IFile file = Holding("file", "abc");
        Expect.Equal(file.Read(new byte[1], 1L << 32), 0);
        file.SetLength(2);
        Expect.Equal(TextOf(file), "ab");
    }

    public static void Failures_to_write_and_to_sync_are_reported()
    {
        File.WriteAllText("file", "abc");
        using IFile reading = Open("file", OpenFlags.ReadOnly);
        Expect.Throws<DatabaseException>(() => reading.Write("d"u8, 0));
        Expect.Throws<DatabaseException>(() => reading.SetLength(0));

        const int NeverOpened = 0xFF_FFF0;
        using SafeFileHandle nothing = new(NeverOpened, ownsHandle: false);
        using IFile borrowed = Disk.Borrow(nothing, "nothing");
        Expect.That(Expect.Throws<DatabaseException>(borrowed.Sync).Message.StartsWith("nothing: cannot sync", default));
    }

    public static void A_borrowed_handle_may_be_asynchronous_and_stays_open()
    {
        using SafeFileHandle handle = File.OpenHandle("file", FileMode.Create, FileAccess.ReadWrite, options: FileOptions.Asynchronous);
        using (IFile file = Disk.Borrow(handle, "file"))
        {
            file.Write("abc"u8, 0);
            file.Sync();
            Expect.Equal(TextOf(file), "abc");
        }

        Expect.Equal(RandomAccess.GetLength(handle), 3);
    }
}
