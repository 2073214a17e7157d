using BerkeleyAccess.Cli.Terminal;

namespace BerkeleyAccess.Cli.Commands;

internal sealed class ConvertCommand : CopyingCommand
{
    private readonly ChoiceOption<DbInfo?> _target;
    private readonly LayoutOptions _layout;

    public ConvertCommand(Shell shell)
        : base(shell, "convert", "Copies any readable file into a new one of another format.")
    {
        _target = AddOption(TypeOptions.Types(
            "--type", $"What OUTPUT is: btree, hash, classic-hash, large-hash, {LayoutOptions.SleepycatHelp} [default: btree]"));
        _target.Aliases.Add("--to");
        _layout = new(this);
        AddTypeOptions("--source-type");
        AddDatabaseOption();
    }

    protected override int Run()
    {
        DbInfo target = _layout.ForNewFile(Value(_target)) ?? new BTreeInfo();
        if (target is RecnoInfo { Sleepycat: null })
        {
            throw new ToolException("OUTPUT is a btree or a hash table; to read a flat FILE, give --source-type recno.");
        }

        long records = Copy("converting", (options, cancellation) =>
            DbMaintenance.Convert(FilePath, OutputPath, target, options, cancellation));
        Shell.Print($"{OutputPath}: {records} record{(records == 1 ? "" : "s")}");
        return ExitCode.Success;
    }
}
