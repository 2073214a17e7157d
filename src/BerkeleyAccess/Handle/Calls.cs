using System.Runtime.InteropServices;

namespace BerkeleyAccess.Handle;

internal ref struct GetCall(ReadOnlySpan<byte> key) : ICall
{
    public ReadOnlySpan<byte> Value;
    private readonly ReadOnlySpan<byte> _key = key;

    public DbStatus Run(AccessMethod method) => Calls.Found(method.TryGet(method.Context.Arguments.KeyToRead(_key), out Value));
}

internal ref struct LengthCall(ReadOnlySpan<byte> key) : ICall
{
    public int Length;
    private readonly ReadOnlySpan<byte> _key = key;

    public DbStatus Run(AccessMethod method) =>
        Calls.Found((Length = method.GetValueLength(method.Context.Arguments.KeyToRead(_key))) >= 0);
}

internal ref struct ReadValueCall(ReadOnlySpan<byte> key, int offset, Span<byte> destination) : ICall
{
    public int Count;
    private readonly ReadOnlySpan<byte> _key = key;
    private readonly Span<byte> _destination = destination;

    public DbStatus Run(AccessMethod method) =>
        Calls.Found((Count = method.ReadValue(method.Context.Arguments.KeyToRead(_key), offset, _destination)) >= 0);
}

internal readonly ref struct PutCall(DbPair pair, bool overwrite) : ICall
{
    private readonly DbPair _pair = pair;

    public DbStatus Run(AccessMethod method)
    {
        (ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) = method.Context.Arguments.Detach(_pair);
        return method.Put(key, value, overwrite) ? DbStatus.Success : DbStatus.KeyExists;
    }
}

internal readonly ref struct AppendCall(DbPair pair) : ICall
{
    private readonly DbPair _pair = pair;

    public DbStatus Run(AccessMethod method)
    {
        (ReadOnlySpan<byte> key, ReadOnlySpan<byte> tail) = method.Context.Arguments.Detach(_pair);
        method.Context.Arguments.CheckLength((long)method.GetValueLength(key) + tail.Length);
        method.Append(key, tail);
        return DbStatus.Success;
    }
}

internal readonly ref struct InsertRecordCall(uint number, ReadOnlySpan<byte> value) : ICall
{
    private readonly DbPair _pair = new([], value);

    public DbStatus Run(AccessMethod method)
    {
        method.InsertRecord(number, method.Context.Arguments.Detach(_pair).Value);
        return DbStatus.Success;
    }
}

internal readonly ref struct DeleteCall(ReadOnlySpan<byte> key) : ICall
{
    private readonly DbPair _pair = new(key, []);

    public DbStatus Run(AccessMethod method) => Calls.Found(method.Delete(method.Context.Arguments.Detach(_pair).Key));
}

/// <summary>For work on a whole database, where a delegate costs nothing worth saving.</summary>
internal struct DelegateCall<T>(Func<AccessMethod, T> work) : ICall
{
    public T Result { get; private set; } = default!;

    public DbStatus Run(AccessMethod method)
    {
        Result = work(method);
        return DbStatus.Success;
    }
}

internal static class Calls
{
    public static DbStatus Found(bool isFound) => isFound ? DbStatus.Success : DbStatus.NotFound;

    /// <summary>A result points into the cache, never into its call's arguments. The compiler cannot know that.</summary>
    public static ReadOnlySpan<byte> Result(scoped ReadOnlySpan<byte> span) =>
        MemoryMarshal.CreateReadOnlySpan(ref MemoryMarshal.GetReference(span), span.Length);
}
