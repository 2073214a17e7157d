using System.Text;
using BerkeleyAccess.Tests.Recno;

namespace BerkeleyAccess.Tests.Lines;

internal sealed class LineFileTests : RecnoFixture
{
    private static readonly Encoding[] Encodings =
    [
        new UTF8Encoding(false), Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32,
        new UTF32Encoding(bigEndian: true, byteOrderMark: true), new UnicodeEncoding(bigEndian: true, byteOrderMark: false),
        Encoding.Latin1, CodePagesEncodingProvider.Instance.GetEncoding("IBM037"),
    ];

    private static IEnumerable<int> Seeds => Cases.Seeds(Encodings.Length * 2);

    [TestCase("a\nb\n", 2, 0, "x", "a\nb\nx\n")]
    [TestCase("a\r\nb\r\n", 1, 0, "x", "a\r\nx\r\nb\r\n")]
    [TestCase("a\rb\r", 2, 0, "x", "a\rb\rx\r")]
    [TestCase("a\nb\r\nc\r\n", 0, 1, "x", "x\nb\r\nc\r\n", Description = "A replaced line keeps its break")]
    [TestCase("a\nb\r\nc\r\n", 0, 0, "x", "x\r\na\nb\r\nc\r\n", Description = "A new line gets the commonest")]
    [TestCase("a\r\nb", 2, 0, "x,y", "a\r\nb\r\nx\r\ny")]
    [TestCase("a\nb", 1, 1, "x", "a\nx")]
    [TestCase("a\nb", 0, 1, "xx", "xx\nb")]
    [TestCase("a\nb", 1, 1, null, "a\n")]
    [TestCase("a\nb", 1, 1, "", "a\n\n", Description = "An empty last line needs a break")]
    [TestCase("\uFEFFa\n", 0, 0, "x", "\uFEFFx\na\n")]
    [TestCase("\uFEFFa\n", 0, 1, null, "\uFEFF")]
    [TestCase("a\rb\n\n", 1, 1, null, "a\r\r\n", Description = "CR and LF must not join")]
    [TestCase("a\rb\nc\n", 1, 1, "", "a\r\r\nc\n")]
    [TestCase("\na\rb\r", 0, 0, "x", "x\r\n\na\rb\r")]
    public void An_edit_follows_the_files_convention(string before, int index, int count, string lines, string after)
    {
        File.WriteAllBytes(Source, before.Bytes());
        using (LineFile file = LineFile.Open(Source, options: Quick))
        {
            file.Splice(index, count, lines?.Split(',') ?? []);
        }

        Assert.That(File.ReadAllBytes(Source).Text(), Is.EqualTo(after));
    }

    [TestCaseSource(nameof(Seeds))]
    public void After_random_edits_another_reader_sees_the_same_lines(int seed)
    {
        Random random = new(seed);
        Encoding encoding = Encodings[seed % Encodings.Length];

        // In UTF-16 these hold the bytes of CR and LF.
        string alphabet = encoding.IsSingleByte ? "ab é" : "ab é\u0A0D\u0D0A\u0A00\u2028";
        string NewLine() =>
            new(random.GetItems<char>(alphabet, random.Next(700) == 0 ? 40_000 : random.Next(3) * random.Next(9)));
        string NewBreak() => new[] { "\n", "\r\n", "\r" }[random.Next(2) == 0 ? seed % 3 : random.Next(3)];
        string text = string.Concat(Enumerable.Range(0, seed % 2 == 0 ? 1500 : 5).Select(_ => NewLine() + NewBreak()));
        text += NewLine();
        File.WriteAllBytes(Source, [.. encoding.Preamble, .. encoding.GetBytes(text)]);
        List<string> model = [.. File.ReadAllLines(Source, encoding)];

        using LineFile file = LineFile.Open(Source, encoding: encoding.Preamble.IsEmpty ? encoding : null, options: Quick);
        Assert.That(file, Has.Count.EqualTo(model.Count));
        for (int round = 1; round <= 200; round++)
        {
            int index = random.Next(4) == 0 ? Math.Max(model.Count - random.Next(3), 0) : random.Next(model.Count + 1);
            int count = Math.Min(random.Next(3), model.Count - index);
            string[] lines = [.. Enumerable.Range(0, random.Next(3)).Select(_ => NewLine())];
            Assert.That(file.Splice(index, count, lines), Is.EqualTo(model.GetRange(index, count)));
            model.RemoveRange(index, count);
            model.InsertRange(index, lines);
            if (random.Next(8) == 0)
            {
                file.Sync();
                Assert.That(File.ReadAllLines(Source, encoding).SequenceEqual(model));
                Assert.That(file.SequenceEqual(model));
            }
        }

        Assert.That(file.Verify(), Is.Empty);
    }

    [Test]
    public void A_database_is_not_opened_as_text([Values] HashFormat format)
    {
        Db.Open(Source, Writable, format == HashFormat.Automatic ? new BTreeInfo() : new HashInfo { Format = format }).Close();

        Fails.With(DbError.WrongFormat, () => LineFile.Open(Source));

        using Db db = Db.Open(Source);
        db.AssertSound();
    }

    [Test]
    public void Text_that_starts_like_a_database_is_text([Values(0, 100)] int more)
    {
        File.WriteAllText(Source, "BALHAM\n" + Numbered(more));
        Assert.That(Fails.With(DbError.WrongFormat, () => Db.Open(Source)).Message, Does.Contain("plain text"));

        using LineFile lines = LineFile.Open(Source);
        Assert.That(lines[0], Is.EqualTo("BALHAM"));
    }

    [Test]
    public void A_CRLF_is_one_break_wherever_a_read_ends([Range(0, 2)] int shift)
    {
        File.WriteAllText(Source, new string('x', shift) + string.Concat(Enumerable.Repeat("a\r\n", 50_000)));
        using LineFile file = LineFile.Open(Source, OpenFlags.ReadOnly);
        Assert.That((file.Count(line => line.EndsWith('a')), file.Count, file[49_999]), Is.EqualTo((50_000, 50_000, "a")));
    }

    [Test]
    public void Bytes_that_do_not_decode_name_their_line_and_survive_edits_around_them()
    {
        File.WriteAllText(Source, "a\ncafé\nb\n", Encoding.Latin1);
        using (LineFile file = LineFile.Open(Source, options: Quick))
        {
            file[0] = "x";
            Assert.That(Fails.With(DbError.InvalidArgument, () => _ = file[1]).Message, Does.Match("line 2 .*encoding option"));
            file.Add("y");
        }

        using LineFile legacy = LineFile.Open(Source, encoding: Encoding.Latin1);
        Assert.That(legacy.ToArray(), Is.EqualTo(new[] { "x", "café", "b", "y" }));
        Assert.That(Fails.With(DbError.InvalidArgument, () => legacy.Add("5 €")).Message, Does.Match("line 5 .*U\\+20AC"));
    }

    [Test]
    public void Text_that_would_not_come_back_is_refused_and_changes_nothing()
    {
        using LineFile file = LineFile.Open(Source, options: Quick);
        file.Add("kept");
        foreach (string text in new[] { "a\nb", "a\r", "\uD800", "\uFEFFa" })
        {
            Fails.With(DbError.InvalidArgument, () => file.Splice(0, 1, text, "fine"));
        }

        Assert.Throws<ArgumentNullException>(() => file.Add(null));
        Assert.That(file.ToArray(), Is.EqualTo(new[] { "kept" }));
    }

    [Test]
    public void UTF16_with_no_mark_is_not_taken_for_UTF8()
    {
        File.WriteAllBytes(Source, Encoding.Unicode.GetBytes("one\r\ntwo\r\n"));
        using LineFile file = LineFile.Open(Source, options: Quick);
        foreach (Action call in new Action[] { () => _ = file[0], () => _ = file.Count, () => file.Add("x") })
        {
            Assert.That(Fails.With(DbError.InvalidArgument, call).Message, Does.Contain("encoding option"));
        }
    }

    [Test]
    public void Lines_that_another_program_appended_meanwhile_are_kept()
    {
        File.WriteAllText(Source, "a\n");
        using (LineFile file = LineFile.Open(Source, options: Quick))
        {
            Assert.That(file, Has.Count.EqualTo(1));
            File.AppendAllText(Source, "b\n");
            file.Add("c");
        }

        Assert.That(SourceText, Is.EqualTo("a\nb\nc\n"));
    }

    [Test]
    public void Nothing_is_appended_to_half_a_character()
    {
        File.WriteAllBytes(Source, [0xFF, 0xFE, (byte)'a', 0, (byte)'b']);
        using LineFile file = LineFile.Open(Source, options: Quick);
        Fails.With(DbError.InvalidArgument, () => file.Add("x"));
    }

    [TestCase("utf-8", "61")]
    [TestCase("utf-16", "FFFE6100")]
    public void A_new_file_gets_a_mark_only_where_it_needs_one(string name, string start)
    {
        DbOptions options = Quick with { AutoCommit = true };
        using LineFile file = LineFile.Open(Source, encoding: Encoding.GetEncoding(name), options: options);
        file.Add("a");
        file.Add("b");
        Assert.That(Convert.ToHexString(File.ReadAllBytes(Source)), Does.StartWith(start));
        Assert.That(File.ReadAllLines(Source), Is.EqualTo(new[] { "a", "b" }));
    }
}
