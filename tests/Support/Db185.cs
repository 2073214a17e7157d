using System.Text;

namespace BerkeleyAccess.Tests.Support;

/// <summary>
/// A file as the real db 1.85 sees it. Each method opens it, works and closes it in a child process, because that library
/// crashes on some inputs.
/// </summary>
internal sealed class Db185
{
    private static readonly Lazy<string> Driver = new(Compile);

    private readonly DatabaseType _type;
    private readonly string _path;
    private readonly string _treeFile;
    private readonly int[] _info;

    private Db185(DatabaseType type, string path, int[] info, string treeFile = "") =>
        (_type, _path, _info, _treeFile) = (type, path, info, treeFile);

    public static Db185 BTree(
        string path, int pageSize = 0, ByteOrder byteOrder = default, bool duplicates = false, int minKeysPerPage = 0) =>
        new(DatabaseType.BTree, path, [duplicates ? 1 : 0, 0, pageSize, (int)byteOrder, minKeysPerPage, 0]);

    public static Db185 Hash(
        string path, int bucketSize = 0, int fillFactor = 0, int expectedCount = 0, ByteOrder byteOrder = default) =>
        new(DatabaseType.Hash, path, [0, 0, bucketSize, (int)byteOrder, fillFactor, expectedCount]);

    /// <summary>A record length makes the records fixed; the delimiter is then the padding.</summary>
    public static Db185 Recno(
        string? path,
        string? treeFile = null,
        int pageSize = 0,
        ByteOrder byteOrder = default,
        int recordLength = 0,
        byte? delimiter = null)
    {
        bool isFixed = recordLength > 0;
        int[] info = [isFixed ? 1 : 0, 0, pageSize, (int)byteOrder, recordLength, delimiter ?? (byte)(isFixed ? ' ' : '\n')];
        return new(DatabaseType.Recno, path ?? "", info, treeFile ?? "");
    }

    /// <summary>The key of a recno record.</summary>
    public static byte[] Record(uint number) => BitConverter.GetBytes(number);

    /// <summary>Stores pairs, and creates the file if it is missing.</summary>
    public void Put(IEnumerable<(byte[] Key, byte[] Value)> pairs) => Change(pairs.Select(p => Db185Call.Put(p.Key, p.Value)));

    public void Delete(IEnumerable<byte[]> keys) => Change(keys.Select(key => Db185Call.Delete(key)));

    /// <summary>Makes calls that must all return 0.</summary>
    public void Change(params IEnumerable<Db185Call> calls) =>
        Assert.That(Run(calls).Index().Where(call => call.Item.Status != 0).Take(5), Is.Empty, "db 1.85 refused these calls.");

    /// <summary>The value of each key, or null where it is absent.</summary>
    public List<byte[]?> Get(IEnumerable<byte[]> keys)
    {
        List<Db185Answer> answers = Run(keys.Select(Db185Call.Get), writable: false);
        Assert.That(answers.Where(answer => answer.Status < 0).Take(5), Is.Empty, "db 1.85 failed in get.");
        return [.. answers.Select(answer => answer.Status == 0 ? answer.Value : null)];
    }

    public List<(byte[] Key, byte[] Value)> Scan(bool reverse = false)
    {
        List<Db185Answer> answers = Run([Db185Call.Scan(reverse ? DbFlag.R_LAST : DbFlag.R_FIRST)], writable: false);
        Assert.That(answers[^1].Status, Is.EqualTo(1), $"db 1.85 failed in seq, with errno {answers[^1].Errno}.");
        return [.. answers.SkipLast(1).Select(answer => (answer.Key, answer.Value))];
    }

    /// <summary>Makes any calls on one handle, and gives their answers in order.</summary>
    public List<Db185Answer> Run(IEnumerable<Db185Call> calls, bool writable = true)
    {
        Needs.Db185Library();
        Needs.Program("cc");
        ChildResult result = Child.Run(Driver.Value, [], Script(calls, writable));
        Assert.That(result.ExitCode, Is.Zero, $"db 1.85 failed on {_path}: {result.Error}");

        using BinaryReader reader = new(new MemoryStream(result.Bytes));
        List<Db185Answer> answers = [];
        while (reader.BaseStream.Position < result.Bytes.Length)
        {
            answers.Add(new(reader.ReadInt32(), reader.ReadInt32(), ReadString(), ReadString()));
        }

        return answers;

        byte[] ReadString() => reader.ReadBytes(reader.ReadInt32());
    }

    private byte[] Script(IEnumerable<Db185Call> calls, bool writable)
    {
        using MemoryStream script = new();
        using BinaryWriter writer = new(script);
        int hasInfo = _info.Any(field => field != 0) ? 1 : 0;
        int[] settings = [(int)_type, writable ? 1 : 0, hasInfo, .. _info];
        Write(settings, Encoding.UTF8.GetBytes(_path), Encoding.UTF8.GetBytes(_treeFile));
        foreach (Db185Call call in calls)
        {
            Write([call.Verb, (int)call.Flag], call.Key, call.Value);
        }

        return script.ToArray();

        void Write(int[] numbers, params ReadOnlySpan<byte[]> strings)
        {
            Array.ForEach(numbers, writer.Write);
            foreach (byte[] bytes in strings)
            {
                writer.Write(bytes.Length);
                writer.Write(bytes);
            }
        }
    }

    private static string Compile()
    {
        // Built under another name first, in case a second run of these tests is executing the last one.
        string driver = Path.Combine(AppContext.BaseDirectory, "db185-driver");
        string draft = $"{driver}.{Environment.ProcessId}";
        string source = Repository.PathOf("tests/Support/db185-driver.c");
        string headers = Repository.PathOf("native-compat/include");
        ChildResult result = Child.Run("cc", ["-I", headers, source, "-l:libdb1.so.2", "-o", draft]);
        if (result.ExitCode != 0)
        {
            throw new InvalidOperationException(result.Error);
        }

        File.Move(draft, driver, overwrite: true);
        return driver;
    }
}

/// <summary>A call for <see cref="Db185.Run"/>. The verbs are numbered as in the driver.</summary>
internal sealed record Db185Call(int Verb, DbFlag Flag, byte[] Key, byte[] Value)
{
    public static Db185Call Get(byte[] key) => new(0, DbFlag.None, key, []);

    public static Db185Call Put(byte[] key, byte[] value, DbFlag flag = DbFlag.None) => new(1, flag, key, value);

    public static Db185Call Delete(byte[] key, DbFlag flag = DbFlag.None) => new(2, flag, key, []);

    public static Db185Call Seq(DbFlag flag, byte[]? key = null) => new(3, flag, key ?? [], []);

    public static Db185Call Sync(DbFlag flag = DbFlag.None) => new(4, flag, [], []);

    /// <summary>Steps from R_FIRST or R_LAST to the other end, and answers once for each step.</summary>
    public static Db185Call Scan(DbFlag start) => new(5, start, [], []);
}

/// <summary>What a call returned. The key is that of a seq or of a recno put; the value is that of a get or a seq.</summary>
internal sealed record Db185Answer(int Status, int Errno, byte[] Key, byte[] Value);
