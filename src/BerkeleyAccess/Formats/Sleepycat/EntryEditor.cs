namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// Changes one entry, which is a key and what its own page holds of its values. <see cref="Locate"/> chooses it.
/// </summary>
internal abstract class EntryEditor(ItemStore items)
{
    public ItemStore Items => items;

    /// <summary>The key's first slot. It follows the entry through every change, until <see cref="Finish"/>.</summary>
    public abstract SlotPosition Entry { get; }

    protected PageReader Reader { get; } = items.Pages.Reader;

    /// <summary>Finds a key's entry, or else returns false and notes where that belongs. It changes nothing.</summary>
    public abstract bool Locate(ReadOnlySpan<byte> key);

    /// <summary>Adds the entry that was not found.</summary>
    public abstract void Add(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value);

    /// <summary>The item for a value that is its key's only one.</summary>
    public abstract Item Store(ReadOnlySpan<byte> value);

    /// <summary>Whether one more value can be in the key's page, or all must move to a tree.</summary>
    public abstract bool HasRoomForDuplicate(int length);

    public abstract void InsertValue(int index, ReadOnlySpan<byte> value);

    /// <summary>Removes one of several values. What it owns is the caller's, here and below.</summary>
    public abstract void RemoveValue(int index);

    /// <summary>Replaces all values by one item, which must not lie in a page.</summary>
    public abstract void ReplaceValues(in Item only);

    /// <summary>Removes the key and all its values.</summary>
    public abstract void Remove();

    /// <summary>Ends a change.</summary>
    public virtual void Finish()
    {
    }
}
