namespace BerkeleyAccess.Native.Libdb;

/// <summary>A call that fails by the rules of libdb's interface. An empty message is not reported.</summary>
internal sealed class Refusal(int status, string message = "") : Exception(message)
{
    public int Status => status;

    public static Refusal Invalid(string why) => new(NativeErrno.EINVAL, why);

    public static Refusal Unsupported(string feature) =>
        new(NativeErrno.EOPNOTSUPP, $"BerkeleyAccess, which stands in for libdb here, does not support {feature}");

    public static Refusal Misplaced(Operation operation) =>
        Invalid($"The operation 0x{(int)operation:x} is unknown, or is not for this call or this kind of database");
}
