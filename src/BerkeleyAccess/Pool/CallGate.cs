using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Pool;

/// <summary>
/// Admits one call at a time to a handle, and refuses a second instead of waiting. Between calls, another handle may borrow
/// the gate for a moment to take spare memory; a call waits for that.
/// </summary>
internal sealed class CallGate(string name)
{
    private State _state;

    private enum State
    {
        Free,
        InCall,
        Borrowed,
        Closed,
    }

    public bool IsClosed => _state == State.Closed;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CallGuard Enter()
    {
        if (!TryBecome(State.InCall))
        {
            EnterAfterBorrower();
        }

        return new CallGuard(this);
    }

    public bool TryBorrow() => TryBecome(State.Borrowed);

    public void Exit() => Volatile.Write(ref Unsafe.As<State, int>(ref _state), (int)State.Free);

    /// <summary>Ends the present call in place of <see cref="Exit"/>, and admits no other.</summary>
    public void Close() => Interlocked.Exchange(ref _state, State.Closed);

    private bool TryBecome(State state) => Interlocked.CompareExchange(ref _state, state, State.Free) == State.Free;

    private void EnterAfterBorrower()
    {
        for (SpinWait wait = default; ; wait.SpinOnce())
        {
            switch (Interlocked.CompareExchange(ref _state, State.InCall, State.Free))
            {
                case State.Free:
                    return;
                case State.Closed:
                    throw new ObjectDisposedException(name, $"{name}: the handle is closed.");
                case State.InCall:
                    throw new InvalidOperationException(
                        $"{name}: the handle is in another call. It serves one thread at a time, and not its own callbacks.");
            }
        }
    }
}

/// <summary>Keeps a <see cref="CallGate"/> entered until the call ends.</summary>
internal readonly ref struct CallGuard(CallGate gate)
{
    public void Dispose() => gate.Exit();
}
