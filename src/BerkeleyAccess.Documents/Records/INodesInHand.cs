namespace BerkeleyAccess.Documents.Records;

/// <summary>The maps and lists that the program may still have an object for.</summary>
internal interface INodesInHand
{
    IEnumerable<long> Ids { get; }

    bool Contains(long id);
}
