namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>The way from a tree's root to a slot of a leaf. Height 0 is the leaf.</summary>
internal sealed class Descent
{
    private SlotPosition[] _steps = new SlotPosition[4];

    public Tree Tree { get; private set; }

    /// <summary>The number of levels.</summary>
    public int Height { get; private set; }

    public ref SlotPosition Leaf => ref this[0];

    public ref SlotPosition this[int height] => ref _steps[Height - 1 - height];

    public void Start(Tree tree) => (Tree, Height) = (tree, 0);

    /// <summary>Adds a step below the others.</summary>
    public void Add(uint page, int slot)
    {
        if (Height == _steps.Length)
        {
            Array.Resize(ref _steps, 2 * Height);
        }

        _steps[Height++] = new SlotPosition(page, slot);
    }

    /// <summary>The root's entries have moved to a page that is now its only child.</summary>
    public void OnRootPushedDown(uint child)
    {
        Add(0, 0);
        Array.Copy(_steps, 0, _steps, 1, Height - 1);
        (_steps[0].Slot, _steps[1].Page) = (0, child);
    }
}
