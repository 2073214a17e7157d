using System.CommandLine;
using System.Text;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>The options that choose a text format, with the short forms that <c>db_dump</c> and <c>db_load</c> have.</summary>
internal sealed class FormatOptions(FileCommand command, string description)
{
    private readonly ChoiceOption<DumpFormat?> _format = command.AddOption(new ChoiceOption<DumpFormat?>(
        "--format",
        description,
        ("hex", DumpFormat.Hex),
        ("print", DumpFormat.Print),
        ("text", DumpFormat.Text),
        ("tsv", DumpFormat.Tsv),
        ("tsv-hex", DumpFormat.TsvHex),
        ("jsonl", DumpFormat.JsonLines),
        ("gdbm", DumpFormat.Gdbm)));

    private readonly Option<bool> _print = command.AddFlag("-p", "--format print: db_dump's format, with ASCII left readable.");
    private readonly Option<bool> _text = command.AddFlag("-T", "--format text: keys and values on alternate lines.");

    public DumpFormat? Format => (command.Value(_format), command.Value(_print), command.Value(_text)) switch
    {
        (var format, false, false) => format,
        (null, true, false) => DumpFormat.Print,
        (null, false, true) => DumpFormat.Text,
        _ => throw new ToolException("give only one of --format, -p and -T."),
    };
}

/// <summary>The option that names the encoding of a text file.</summary>
internal sealed class EncodingOption : Option<Encoding?>
{
    public EncodingOption()
        : base("--encoding")
    {
        Description = "The encoding of text with no byte-order mark, such as windows-1252 or shift_jis. [default: utf-8]";
        (HelpName, Recursive) = ("NAME", true);
        CustomParser = result =>
        {
            string name = result.Tokens[0].Value.Replace("utf8", "utf-8", StringComparison.OrdinalIgnoreCase);
            try
            {
                return CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
            }
            catch (Exception unknown) when (unknown is ArgumentException or NotSupportedException)
            {
                result.AddError($"There is no encoding '{name}'; names are such as utf-16, latin1, windows-1252 or shift_jis.");
                return null;
            }
        };
    }
}
