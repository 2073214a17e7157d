using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Reflection.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Reads constructors that only assign their parameters or pass them to their base, as those of records do.</summary>
internal static class Constructors
{
    /// <summary>The field that each parameter ends in. Null if the constructor does anything else.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2026", Justification = "The body that is read is the one that runs.")]
    public static FieldInfo?[]? FieldsAssigned(MethodBase constructor)
    {
        Type owner = constructor.DeclaringType!;
        FieldInfo?[] fields = new FieldInfo?[constructor.GetParameters().Length];
        byte[] body = constructor.GetMethodBody()?.GetILAsByteArray() ?? [];
        List<int> loaded = [];
        for (int at = 0; at < body.Length;)
        {
            switch ((ILOpCode)body[at++])
            {
                case ILOpCode.Nop:
                    break;
                case ILOpCode.Ret:
                    return fields;
                case >= ILOpCode.Ldarg_0 and <= ILOpCode.Ldarg_3 and var load:
                    loaded.Add(load - ILOpCode.Ldarg_0);
                    break;
                case ILOpCode.Ldarg_s:
                    loaded.Add(body[at++]);
                    break;
                case ILOpCode.Stfld when Assign([owner.Module.ResolveField(Token(ref at), owner.GenericTypeArguments, null)]):
                    break;
                case ILOpCode.Call when owner.Module.ResolveMethod(Token(ref at), owner.GenericTypeArguments, null)
                    is ConstructorInfo inherited && Assign(FieldsAssigned(inherited)):
                    break;
                default:
                    return null;
            }
        }

        return null;

        int Token(ref int at) => BinaryPrimitives.ReadInt32LittleEndian(body.AsSpan((at += sizeof(int)) - sizeof(int)));

        // Argument 0 is the object itself.
        bool Assign(FieldInfo?[]? targets)
        {
            if (targets is null || loaded.Count != targets.Length + 1 || loaded.LastIndexOf(0) != 0
                || targets.Any(fields.Contains))
            {
                return false;
            }

            foreach ((int argument, FieldInfo? target) in loaded.Skip(1).Zip(targets))
            {
                fields[argument - 1] = target;
            }

            loaded.Clear();
            return true;
        }
    }
}
