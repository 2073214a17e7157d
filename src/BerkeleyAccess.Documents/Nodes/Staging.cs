using BerkeleyAccess.Documents.Records;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>
/// Builds new values in the file before anything refers to them. Every error in the input shows here: bad JSON, a filter that
/// throws, a node of another document. The half-built values are then freed. That avoids a rollback, which would also undo the
/// caller's earlier changes.
/// </summary>
internal sealed class Staging
{
    private readonly DocumentFile _file;
    private readonly Stack<long> _references = [];

    private Staging(DocumentFile file) => _file = file;

    /// <summary>Runs a build. If it succeeds, the caller owns the references in the cells that it added.</summary>
    public static T Run<T>(DocumentFile file, Func<Staging, T> build)
    {
        Staging staging = new(file);
        try
        {
            return build(staging);
        }
        catch (Exception error) when (error is not (DatabaseException or OutOfMemoryException))
        {
            file.Graph.ReleaseAll(staging._references);
            throw new StagingException(error);
        }
    }

    /// <summary>Stores a value that nothing refers to yet, and returns its cell.</summary>
    public byte[] Add(DocumentNode value)
    {
        byte[] cell = MakeCell(value);
        if (Cell.TargetOf(cell) is not 0 and long id)
        {
            _references.Push(id);
        }

        if (value is CopiedNode copy)
        {
            Fill(copy, cell);
        }

        return cell;
    }

    /// <summary>Stores a value in a staged map or list, and returns its cell. A copy is stored without its children.</summary>
    public byte[] AddTo(byte[] parent, Child child)
    {
        // Encode the name first. If its filter threw after MakeCell, the cell's reference would leak.
        byte[]? name = child.Name is null ? null : _file.Cells.EncodeName(child.Name);
        byte[] cell = MakeCell(child.Value);
        if (name is null)
        {
            _file.Graph.Append(Cell.TargetOf(parent), cell);
        }
        else
        {
            _file.Graph.Put(Cell.TargetOf(parent), name, cell);
        }

        return cell;
    }

    private void Fill(CopiedNode top, byte[] topCell)
    {
        // Store a copy that is reached twice only once, so that shared nodes stay shared.
        Dictionary<CopiedNode, DocumentNode> stored = [];
        Stack<(CopiedNode Copy, byte[] Cell)> pending = new([(top, topCell)]);
        while (pending.TryPop(out (CopiedNode Copy, byte[] Cell) parent))
        {
            foreach (Child child in parent.Copy.Children())
            {
                if (child.Value is not CopiedNode inner)
                {
                    AddTo(parent.Cell, child);
                }
                else if (stored.TryGetValue(inner, out DocumentNode? shared))
                {
                    AddTo(parent.Cell, child with { Value = shared });
                }
                else
                {
                    byte[] cell = AddTo(parent.Cell, child);
                    stored[inner] = new StoredNode(_file, inner.Kind, Cell.TargetOf(cell));
                    pending.Push((inner, cell));
                }
            }
        }
    }

    private byte[] MakeCell(DocumentNode value)
    {
        switch (value)
        {
            case ScalarNode scalar:
                return _file.Cells.Encode(scalar);
            case StoredNode node when node.File == _file:
                if (_file.Graph.Has(node.Id))
                {
                    _file.Graph.Retain(node.Id);
                }
                else
                {
                    _file.Trash.Restore(node.Id, _file.Graph);
                }

                return Cell.Reference(node.Kind, node.Id);
            case StoredNode node:
                throw new ArgumentException(
                    $"{_file.Db.Name}: the value is in another document, {node.File.Db.Name}. Store its ToJson() instead.");
            default:
                return _file.Graph.Create(value.Kind);
        }
    }
}
