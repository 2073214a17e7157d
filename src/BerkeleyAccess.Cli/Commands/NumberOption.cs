using System.CommandLine;
using System.Globalization;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>An option that takes a whole number within bounds.</summary>
internal sealed class NumberOption : Option<long?>
{
    public NumberOption(string name, string unit, string description, long least, long most)
        : base(name)
    {
        (Description, HelpName) = (description, unit);
        CustomParser = result =>
        {
            long? number = Parse(result.Tokens[0].Value, least, most);
            if (number is null)
            {
                result.AddError($"{name} takes a whole number from {least} to {most}, not '{result.Tokens[0].Value}'.");
            }

            return number;
        };
    }

    public static long? Parse(string text, long least, long most) =>
        long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long number) && number >= least && number <= most
            ? number
            : null;
}
