namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>
/// A cursor's place among the values of its key, in a form that outlasts changes. This class is for keys with one value.
/// </summary>
internal class ValuePlace
{
    /// <summary>Whether <see cref="Settle"/> needs the value, however long it is.</summary>
    public virtual bool NeedsValue => false;

    /// <summary>
    /// After a change: finds the cursor's value, or else returns false and gives the gap from which to move in a direction.
    /// </summary>
    public virtual bool Find(in ValueList values, Direction? direction, out ValuePosition position) =>
        values.TryStart(Direction.Forward, out position);

    /// <summary>Makes an editor that has located the cursor's key choose its value. Returns false if that is gone.</summary>
    public virtual bool Choose(PairEditor editor)
    {
        editor.Choose(0);
        return !editor.IsChosenDeleted;
    }

    /// <summary>
    /// Reads what <see cref="Settle"/> will need. <c>isStep</c> says that the key and the file are as they were.
    /// </summary>
    public virtual void Prepare(in ValueList values, ValuePosition position, bool isStep)
    {
    }

    /// <summary>Takes the place that was prepared. It reads no page.</summary>
    public virtual void Settle(ReadOnlySpan<byte> value)
    {
    }

    /// <summary>Takes the place of another cursor, of this handle or of another.</summary>
    public virtual void CopyFrom(ValuePlace other)
    {
    }
}

/// <summary>Among sorted duplicates, the value itself marks the place.</summary>
internal sealed class SortedPlace(KeyedMethod method) : ValuePlace
{
    private KeptBytes _value = new();

    public override bool NeedsValue => true;

    public ReadOnlySpan<byte> Value => _value.Span;

    public override bool Find(in ValueList values, Direction? direction, out ValuePosition position) =>
        values.Find(Value, method.ValueSearch, path: null, out position) && !values.ItemAt(position, out _).IsDeleted;

    public override bool Choose(PairEditor editor) => editor.Choose(Value) && !editor.IsChosenDeleted;

    public override void Settle(ReadOnlySpan<byte> value) => _value.Set(value);

    public override void CopyFrom(ValuePlace other) => _value.Set(((SortedPlace)other).Value);
}
