using System.Runtime.InteropServices;

namespace BerkeleyAccess.Formats.Trees;

/// <summary>Salvages records that may have overflow chains, for both the tree and the large hash format.</summary>
internal sealed class ChainedItems(AccessContext context, Rescue rescue, int usableSize)
{
    private readonly OverflowChains _chains = new(context, new FreeList(context), usableSize);
    private readonly ResultBuffer _key = new();

    public void Keep(uint page, ReadOnlySpan<byte> key, bool isKeyChained, ReadOnlySpan<byte> value, bool isValueChained)
    {
        key = isKeyChained ? _chains.Read(ChainIn(page, key), _key) : key;
        if (isValueChained)
        {
            Chain chain = ChainIn(page, value);
            rescue.Keep(page, key, chain.First, consume => _chains.Stream(chain, consume));
        }
        else
        {
            rescue.Keep(page, key, value);
        }
    }

    private Chain ChainIn(uint page, ReadOnlySpan<byte> item) =>
        item.Length == Chain.Size
            ? MemoryMarshal.Read<Chain>(item)
            : throw context.Damaged(page, "an entry's flags do not fit it");
}
