using System.Runtime.InteropServices;

namespace BerkeleyAccess.Cli.Terminal;

/// <summary>
/// Turns Ctrl-C into a cancellation, so that a command can undo its changes. A second Ctrl-C ends the process. So does the first,
/// in a command that only reads.
/// </summary>
internal sealed class Interruption : IDisposable
{
    private static readonly (PosixSignal Signal, int Number)[] Signals =
        [(PosixSignal.SIGHUP, 1), (PosixSignal.SIGINT, 2), (PosixSignal.SIGTERM, 15)];

    // Never disposed: a handler may still be running while the process exits.
    private readonly CancellationTokenSource _source = new();
    private PosixSignalRegistration[]? _handlers;

    /// <summary>False when the tool runs inside another program, which owns the signals.</summary>
    public bool HandlesSignals { get; init; } = true;

    public CancellationToken Token => _source.Token;

    /// <summary>What a shell would report had the signal ended the process.</summary>
    public int ExitCode { get; private set; }

    /// <summary>From now on a signal cancels the token instead of ending the process.</summary>
    public CancellationToken CancelOnSignal()
    {
        if (HandlesSignals)
        {
            _handlers ??= Array.ConvertAll(
                Signals, each => PosixSignalRegistration.Create(each.Signal, context => context.Cancel = Raise(each.Number)));
        }

        return Token;
    }

    /// <summary>Cancels the token. Returns false if it had been already.</summary>
    public bool Raise(int signal)
    {
        bool isFirst = !_source.IsCancellationRequested;
        ExitCode = 128 + signal;
        _source.Cancel();
        return isFirst;
    }

    public void Dispose() => Array.ForEach(_handlers ?? [], handler => handler.Dispose());
}
