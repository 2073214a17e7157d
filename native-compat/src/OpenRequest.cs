using System.Globalization;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>The flags and mode of an open, and the settings that come from environment variables.</summary>
internal readonly struct OpenRequest
{
    // Linux's open(2) flags, then those that db.h adds.
    private const int AccessMode = 3, WriteOnly = 1, ReadWrite = 2;
    private const int Create = 0x40, Exclusive = 0x80, Truncate = 0x200, NonBlocking = 0x800;
    private const int SharedLock = 0x10, ExclusiveLock = 0x20, ClassicHash = 0x08000000, LargeHash = 0x10000000;
    private const int NeverImplemented = unchecked((int)0xE0000000);
    private const int PermissionBits = 0xFFF;

    public OpenRequest(int flags, int mode)
    {
        if ((flags & AccessMode) is not (0 or ReadWrite) || (flags & NeverImplemented) != 0)
        {
            NativeErrno.Throw(NativeErrno.EINVAL);
        }

        Flags = If(ReadWrite, OpenFlags.ReadWrite) | If(Create, OpenFlags.Create) | If(Exclusive, OpenFlags.Exclusive)
            | If(Truncate, OpenFlags.Truncate) | If(NonBlocking, OpenFlags.NonBlocking) | If(NoFollow, OpenFlags.NoFollow)
            | If(SharedLock, OpenFlags.SharedLock) | If(ExclusiveLock, OpenFlags.ExclusiveLock);
        HashFormat = (flags & (ClassicHash | LargeHash)) switch
        {
            0 => ReadSetting("BERKELEYACCESS_HASH_FORMAT",
                ("automatic", HashFormat.Automatic), ("classic", HashFormat.Classic), ("large", HashFormat.Large)),
            ClassicHash => HashFormat.Classic,
            LargeHash => HashFormat.Large,
            _ => throw new ArgumentException("A table has one format."),
        };
        Options = ReadOptions(mode);

        OpenFlags If(int flag, OpenFlags meaning) => (flags & flag) != 0 ? meaning : 0;
    }

    public OpenFlags Flags { get; }

    public HashFormat HashFormat { get; }

    public DbOptions Options { get; }

    private static int NoFollow => RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 0x8000 : 0x20000;

    public static int WithReadAccess(int flags) => (flags & AccessMode) == WriteOnly ? (flags & ~AccessMode) | ReadWrite : flags;

    public static DbOptions ReadOptions(int mode)
    {
        DbOptions options = new()
        {
            Mode = (UnixFileMode)(mode & PermissionBits),
            AutoCommit = ReadSetting("BERKELEYACCESS_AUTOCOMMIT", ("0", false), ("1", true)),
            IgnoreLog = ReadSetting("BERKELEYACCESS_IGNORE_LOG", ("0", false), ("1", true)),
            Durability = ReadSetting("BERKELEYACCESS_DURABILITY",
                ("power-cut", Durability.PowerCut), ("logged", Durability.Logged), ("process-kill", Durability.ProcessKill)),
        };
        if (Environment.GetEnvironmentVariable("BERKELEYACCESS_BUSY_TIMEOUT_MS") is { Length: > 0 } timeout)
        {
            options = int.TryParse(timeout, NumberStyles.None, CultureInfo.InvariantCulture, out int milliseconds)
                ? options with { BusyTimeout = TimeSpan.FromMilliseconds(milliseconds) }
                : throw new ArgumentException("BERKELEYACCESS_BUSY_TIMEOUT_MS is not a number.");
        }

        return options;
    }

    public Db Open(string? path, DbInfo info)
    {
        if (path is null && info is BTreeInfo && (Flags & OpenFlags.ReadWrite) == 0)
        {
            throw new ArgumentException("A tree in memory could never hold anything if it were read-only.");
        }

        try
        {
            return Db.Open(path, Flags, info, Options);
        }
        catch (DatabaseException failure) when (failure.Errno == NativeErrno.ENOTDIR && path is not null)
        {
            if (OpenSubDatabase(path, info) is { } db)
            {
                return db;
            }

            throw;
        }
    }

    /// <summary>Reads an environment variable. The first choice is the default.</summary>
    private static T ReadSetting<T>(string variable, params ReadOnlySpan<(string Name, T Value)> choices)
    {
        string? setting = Environment.GetEnvironmentVariable(variable);
        foreach ((string name, T value) in choices)
        {
            if (string.IsNullOrEmpty(setting) || setting.Equals(name, StringComparison.OrdinalIgnoreCase))
            {
                return value;
            }
        }

        throw new ArgumentException($"{variable} has an unknown value.");
    }

    /// <summary>Opens FILE/NAME as a sub-database, since dbopen has no argument for one. No file can have that path.</summary>
    private Db? OpenSubDatabase(string path, DbInfo info)
    {
        int slash = path.LastIndexOf('/');
        if (slash <= 0 || (Flags & (OpenFlags.Exclusive | OpenFlags.Truncate)) != 0)
        {
            return null;
        }

        try
        {
            Db db = Db.Open(path[..slash], Flags & ~OpenFlags.Create, info, Options with { SubDatabase = path[(slash + 1)..] });
            if (db.Format is DbFormat.SleepycatBTree or DbFormat.SleepycatHash)
            {
                return db;
            }

            db.Close();
        }
        catch (DatabaseException failure) when (failure.Error != DbError.ReadOnly)
        {
            // The path names no sub-database either. The caller reports the original error.
        }

        return null;
    }
}
