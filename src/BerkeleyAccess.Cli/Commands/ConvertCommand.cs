using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class ConvertCommand : CopyVerb
{
    private readonly Choice<DbInfo?> _target;
    private readonly LayoutOptions _layout;
    private readonly TypeOptions _source;

    public ConvertCommand(Shell shell)
        : base(shell, "convert", "Copies any readable file, Sleepycat's and Oracle's too, into a new btree or hash table.")
    {
        _target = With(TypeOptions.Types("--type", "What OUTPUT is: btree, hash, classic-hash or large-hash. [default: btree]"));
        _target.Aliases.Add("--to");
        _layout = new(this);
        _source = new(this, "--source-type");
        OfferDatabase();
    }

    protected override DbInfo? AskedInfo => _source.Info;

    protected override int Run()
    {
        DbInfo target = _layout.ForNewFile(Value(_target)) ?? new BTreeInfo();
        if (target is RecnoInfo)
        {
            throw new ToolException("OUTPUT is a btree or a hash table; to read a flat FILE, give --source-type recno.");
        }

        long records = Copy("converting", (options, cancellation) =>
            DbMaintenance.Convert(FilePath, OutputPath, target, options, cancellation));
        Shell.Print($"{OutputPath}: {records} record{(records == 1 ? "" : "s")}");
        return ExitCode.Success;
    }
}
