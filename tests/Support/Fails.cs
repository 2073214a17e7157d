namespace BerkeleyAccess.Tests.Support;

internal static class Fails
{
    public static DatabaseException With(DbError error, Action action)
    {
        DatabaseException failure = Assert.Throws<DatabaseException>(() => action())!;
        Assert.That(failure.Error, Is.EqualTo(error), failure.Message);
        return failure;
    }
}
