namespace BerkeleyAccess;

/// <summary>A failure of a database call. The message names the file and the cause.</summary>
public sealed class DatabaseException : IOException
{
    /// <summary>Describes a failure, with the <c>errno</c> that is usual for its kind.</summary>
    public DatabaseException(DbError error, string message, Exception? innerException = null)
        : this(error, ErrnoOf(error), message, innerException)
    {
    }

    internal DatabaseException(DbError error, int errno, string message, Exception? innerException = null)
        : base(message, innerException)
    {
        Error = error;
        Errno = errno;
    }

    /// <summary>The kind of failure.</summary>
    public DbError Error { get; }

    /// <summary>The <c>errno</c> that a C caller gets for this failure.</summary>
    public int Errno { get; }

    /// <summary>The page at fault, when the file is <see cref="DbError.Damaged"/>.</summary>
    public long? Page { get; private init; }

    /// <summary>The damage alone, without the file's name and the advice.</summary>
    internal string? Fault { get; private init; }

    internal static DatabaseException Damaged(string file, long page, string fault) =>
        new(DbError.Damaged, $"{file}: damaged at page {page}: {fault}. 'bdb salvage' rescues what can still be read.")
        {
            Page = page,
            Fault = fault,
        };

    internal static DatabaseException Invalid(string file, string why) => new(DbError.InvalidArgument, $"{file}: {why}.");

    internal static DatabaseException WrongFormat(string file, string why) => new(DbError.WrongFormat, $"{file}: {why}.");

    internal static DatabaseException ReadOnly(string file, string why) => new(DbError.ReadOnly, $"{file}: {why}.");

    internal static DatabaseException TooLarge(string file, string why) => new(DbError.TooLarge, $"{file}: {why}.");

    /// <summary>The same failure, with one more sentence.</summary>
    internal DatabaseException With(string consequence) =>
        new(Error, Errno, $"{Message} {consequence}", this) { Page = Page, Fault = Fault };

    private static int ErrnoOf(DbError error)
    {
        const int EPERM = 1, EIO = 5, EBUSY = 16, EINVAL = 22, EFBIG = 27, EFTYPE = 79;
        return error switch
        {
            DbError.InvalidArgument => EINVAL,
            DbError.WrongFormat or DbError.Damaged => OperatingSystem.IsMacOS() || OperatingSystem.IsFreeBSD() ? EFTYPE : EINVAL,
            DbError.ReadOnly => EPERM,
            DbError.Busy => EBUSY,
            DbError.TooLarge => EFBIG,
            _ => EIO,
        };
    }
}
