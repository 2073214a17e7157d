using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Tests.Platforms;

/// <summary>The suite's assertions.</summary>
internal static class Expect
{
    public static void That(bool isTrue, [CallerArgumentExpression(nameof(isTrue))] string claim = "")
    {
        if (!isTrue)
        {
            throw new InvalidOperationException($"Not so: {claim}");
        }
    }

    public static void Equal<T>(T actual, T expected, [CallerArgumentExpression(nameof(actual))] string what = "") =>
        That(EqualityComparer<T>.Default.Equals(actual, expected), $"{what} is '{expected}'. It is '{actual}'.");

    public static T Throws<T>(Action work)
        where T : Exception
    {
        try
        {
            work();
        }
        catch (T failure)
        {
            return failure;
        }

        throw new InvalidOperationException($"No {typeof(T).Name} was thrown.");
    }

    public static void FolderHolds(params string[] names) => Equal(
        string.Join(' ', Directory.GetFileSystemEntries(".").Select(Path.GetFileName).Order(StringComparer.Ordinal)),
        string.Join(' ', names));
}
