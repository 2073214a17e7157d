using System.Runtime.InteropServices;

namespace BerkeleyAccess.Handle;

internal ref struct GetCall(ReadOnlySpan<byte> key) : ICall
{
    public ReadOnlySpan<byte> Value;
    private ReadOnlySpan<byte> _key = key;

    public void Detach(Arguments arguments) => _key = arguments.DetachKey(_key);

    public DbStatus Run(AccessMethod method, Arguments arguments) =>
        Calls.Found(method.TryGet(_key = arguments.KeyToRead(_key), out Value));
}

internal ref struct LengthCall(ReadOnlySpan<byte> key) : ICall
{
    public int Length;
    private ReadOnlySpan<byte> _key = key;

    public void Detach(Arguments arguments) => _key = arguments.DetachKey(_key);

    public DbStatus Run(AccessMethod method, Arguments arguments) =>
        Calls.Found((Length = method.GetValueLength(_key = arguments.KeyToRead(_key))) >= 0);
}

internal ref struct ReadValueCall(ReadOnlySpan<byte> key, int offset, Span<byte> destination) : ICall
{
    public int Count;
    private readonly Span<byte> _destination = destination;
    private ReadOnlySpan<byte> _key = key;

    public void Detach(Arguments arguments) => _key = arguments.DetachKey(_key);

    public DbStatus Run(AccessMethod method, Arguments arguments) =>
        Calls.Found((Count = method.ReadValue(_key = arguments.KeyToRead(_key), offset, _destination)) >= 0);
}

internal ref struct PutCall(DbPair pair, bool overwrite) : ICall
{
    private DbPair _pair = pair;

    public void Detach(Arguments arguments) => _pair = arguments.Detach(_pair);

    public readonly DbStatus Run(AccessMethod method, Arguments arguments) =>
        method.Put(_pair.Key, _pair.Value, overwrite) ? DbStatus.Success : DbStatus.KeyExists;
}

internal ref struct PutLastCall(DbPair pair) : ICall
{
    private DbPair _pair = pair;

    public void Detach(Arguments arguments) => _pair = arguments.Detach(_pair);

    public readonly DbStatus Run(AccessMethod method, Arguments arguments) =>
        method.PutLast(_pair.Key, _pair.Value) ? DbStatus.Success : DbStatus.KeyExists;
}

/// <summary>For the rarer changes, where a delegate costs nothing worth saving.</summary>
internal ref struct PairCall(DbPair pair, Action<AccessMethod, DbPair> change) : ICall
{
    private DbPair _pair = pair;

    public void Detach(Arguments arguments) => _pair = arguments.Detach(_pair);

    public readonly DbStatus Run(AccessMethod method, Arguments arguments)
    {
        change(method, _pair);
        return DbStatus.Success;
    }
}

internal ref struct DeleteCall(ReadOnlySpan<byte> key) : ICall
{
    private DbPair _pair = new(key, []);

    public void Detach(Arguments arguments) => _pair = arguments.Detach(_pair);

    public readonly DbStatus Run(AccessMethod method, Arguments arguments) => Calls.Found(method.Delete(_pair.Key));
}

/// <summary>For work on a whole database, which has no arguments to copy.</summary>
internal struct DelegateCall<T>(Func<AccessMethod, T> work) : ICall
{
    public T Result { get; private set; } = default!;

    public readonly void Detach(Arguments arguments)
    {
    }

    public DbStatus Run(AccessMethod method, Arguments arguments)
    {
        Result = work(method);
        return DbStatus.Success;
    }
}

internal static class Calls
{
    public static DbStatus Found(bool isFound) => isFound ? DbStatus.Success : DbStatus.NotFound;

    /// <summary>Lets a result escape its call. It points into the cache, but the compiler assumes the call's arguments.</summary>
    public static ReadOnlySpan<byte> Result(scoped ReadOnlySpan<byte> span) =>
        MemoryMarshal.CreateReadOnlySpan(ref MemoryMarshal.GetReference(span), span.Length);
}
