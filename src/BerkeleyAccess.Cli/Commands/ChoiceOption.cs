using System.CommandLine;

namespace BerkeleyAccess.Cli.Commands;

/// <summary>An option that takes one of a few words, each of which stands for a value.</summary>
internal sealed class ChoiceOption<T> : Option<T>
{
    public ChoiceOption(string name, string description, params (string Word, T Value)[] choices)
        : base(name)
    {
        Description = description;
        HelpName = name.TrimStart('-').Split('-')[^1].ToUpperInvariant();
        Arity = ArgumentArity.ExactlyOne;
        CustomParser = result =>
        {
            string given = result.Tokens[0].Value;
            int index = Array.FindIndex(choices, choice => choice.Word.Equals(given, StringComparison.OrdinalIgnoreCase));
            if (index < 0)
            {
                string words = string.Join(", ", choices.Select(choice => choice.Word));
                result.AddError($"{name} takes one of {words}, not '{given}'.");
            }

            return index < 0 ? default : choices[index].Value;
        };
    }
}
