using BerkeleyAccess.Cli;
using BerkeleyAccess.Cli.Terminal;

using Interruption interruption = new();
return Tool.Run(RawArguments.Restore(args), Shell.OfProcess(interruption));
