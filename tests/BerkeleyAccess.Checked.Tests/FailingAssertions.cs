using System.Diagnostics;

namespace BerkeleyAccess.Tests;

/// <summary>Turns a failed assertion into a failed test, even if something catches the exception.</summary>
[SetUpFixture]
internal sealed class FailingAssertions
{
    [OneTimeSetUp]
    public void Install()
    {
        Trace.Listeners.Clear();
        Trace.Listeners.Add(new Listener());
    }

    private sealed class Listener : DefaultTraceListener
    {
        public override void Fail(string? message, string? detailMessage) => Assert.Fail($"Debug.Assert: {message}");
    }
}
