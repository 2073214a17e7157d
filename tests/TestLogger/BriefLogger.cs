using System.Collections.Concurrent;
using Microsoft.VisualStudio.TestPlatform.ObjectModel;
using Microsoft.VisualStudio.TestPlatform.ObjectModel.Client;
using Microsoft.VisualStudio.TestPlatform.ObjectModel.Logging;

namespace BerkeleyAccess.TestLogger;

/// <summary>
/// Prints each failure in full, and one line for each reason that tests were skipped for. The standard console logger names
/// every skipped test but gives no reason, so it runs at its quiet level, where it prints only errors and the summary.
/// </summary>
[FriendlyName("brief")]
[ExtensionUri("logger://BerkeleyAccess/Brief")]
public sealed class BriefLogger : ITestLogger
{
    private readonly ConcurrentQueue<TestResult> _skipped = [];

    public void Initialize(TestLoggerEvents events, string testRunDirectory)
    {
        events.TestRunMessage += (_, message) =>
        {
            if (message.Level == TestMessageLevel.Warning)
            {
                Console.WriteLine(message.Message);
            }
        };
        events.TestResult += (_, finished) => Record(finished.Result);
        events.TestRunComplete += (_, _) => PrintSkipped();
    }

    private static string Section(string title, string? text) =>
        string.IsNullOrWhiteSpace(text) ? "" : $"  {title}:\n{text.TrimEnd()}\n";

    private void Record(TestResult result)
    {
        if (result.Outcome == TestOutcome.Failed)
        {
            // In one write, because test projects run side by side and share the console.
            Console.WriteLine($"  Failed {result.TestCase.FullyQualifiedName} [{result.Duration.TotalMilliseconds:F0} ms]\n"
                + Section("Error Message", result.ErrorMessage)
                + Section("Stack Trace", result.ErrorStackTrace)
                + Section("Output", string.Concat(result.Messages.Select(message => message.Text))));
        }
        else if (result.Outcome != TestOutcome.Passed)
        {
            _skipped.Enqueue(result);
        }
    }

    private void PrintSkipped() => Console.Write(string.Concat(_skipped
        .CountBy(result => (Project: Path.GetFileNameWithoutExtension(result.TestCase.Source), Reason: ReasonOf(result)))
        .OrderBy(group => group.Key.Reason, StringComparer.Ordinal)
        .Select(group => $"  Skipped {group.Value} in {group.Key.Project}: {group.Key.Reason}\n")));

    private static string ReasonOf(TestResult result) => result.ErrorMessage?.Trim() ?? "No reason was given.";
}
