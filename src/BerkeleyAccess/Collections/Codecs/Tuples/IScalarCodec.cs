namespace BerkeleyAccess.Collections.Codecs.Tuples;

/// <summary>A built-in codec whose values can be parts of a tuple.</summary>
internal interface IScalarCodec : IBuiltIn
{
    Part ToPart();
}
