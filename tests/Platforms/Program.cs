// A short suite for systems where no test runner is at hand. Each public method of the classes below is a check, and runs in an
// empty folder. An argument chooses the checks whose names contain it. .ci/platforms runs this under Wine and qemu.
using System.Reflection;
using System.Runtime.InteropServices;
using BerkeleyAccess.Tests.Platforms;

if (args is [Peer.Verb, string kind, string file])
{
    Peer.Serve(Enum.Parse<Kind>(kind), file);
    return 0;
}

Type[] groups = [typeof(FileChecks), typeof(LockChecks), typeof(DatabaseChecks), typeof(LineChecks), typeof(ToolChecks)];
MethodInfo[] checks =
[
    .. groups.SelectMany(group => group.GetMethods(BindingFlags.Public | BindingFlags.Static))
        .Where(check => args.All(check.Name.Contains)),
];
int failures = checks.Count(check => !Passes(check));
Console.WriteLine($"{RuntimeInformation.RuntimeIdentifier}: {checks.Length - failures} passed, {failures} failed");
return failures == 0 && checks.Length > 0 ? 0 : 1;

static bool Passes(MethodInfo check)
{
    DirectoryInfo folder = Directory.CreateTempSubdirectory("berkeleyaccess-platforms-");
    try
    {
        Directory.SetCurrentDirectory(folder.FullName);
        check.CreateDelegate<Action>()();
        Directory.SetCurrentDirectory(folder.Parent!.FullName);
        folder.Delete(recursive: true);
        return true;
    }
    catch (Exception failure)
    {
        Console.WriteLine($"FAILED {check.Name}, in {folder.FullName}: {failure}");
        return false;
    }
}
