namespace BerkeleyAccess.Tests.Platforms;

/// <summary>Text files, which other programs use too.</summary>
internal static class LineChecks
{
    private const string Notes = "notes.txt";

    public static void Edited_lines_keep_the_line_ends_of_their_file()
    {
        File.WriteAllText(Notes, "one\r\ntwo\r\nthree\r\n");
        using (LineFile lines = LineFile.Open(Notes))
        {
            lines.RemoveAt(0);
            lines[0] = "2";
        }

        Expect.Equal(File.ReadAllText(Notes), "2\r\nthree\r\n");
        Expect.FolderHolds(Notes);
    }

    public static void Others_read_a_line_file_that_is_open()
    {
        File.WriteAllText(Notes, "one\n");
        using LineFile reading = LineFile.Open(Notes, OpenFlags.ReadOnly);
        Expect.Equal(File.ReadAllText(Notes), "one\n");

        using LineFile writing = LineFile.Open(Notes);
        writing.Add("two");
        writing.Sync();
        using StreamReader reader = new(Notes, new FileStreamOptions { Share = FileShare.ReadWrite });
        Expect.Equal(reader.ReadToEnd(), "one\ntwo\n");
    }

    public static void A_line_file_that_was_replaced_is_not_edited()
    {
        File.WriteAllText(Notes, "one\n");
        using LineFile lines = LineFile.Open(Notes);
        File.Move(Notes, Notes + "~");
        File.WriteAllText(Notes, "two\n");
        Expect.Equal(Expect.Throws<DatabaseException>(() => lines.Add("three")).Error, DbError.Conflict);
    }

    public static void A_sharing_mode_that_refuses_an_open_is_named_as_the_cause()
    {
        using FileStream selfish = new(Notes, FileMode.Create, FileAccess.Write, FileShare.None);
        if (OperatingSystem.IsWindows())
        {
            Expect.Equal(
                Expect.Throws<DatabaseException>(() => LineFile.Open(Notes)).Message,
                $"{Notes}: cannot open: another program has it open, and does not share it.");
        }
        else
        {
            // Here .NET has taken an exclusive flock, and the library takes none unasked.
            LineFile.Open(Notes).Dispose();
        }
    }
}
