#!/usr/bin/env perl
# The phases of DocumentsWorker.cs, on DBM::Deep. Prints "mode/phase nanoseconds-per-user" for each.
use strict;
use warnings;
use Time::HiRes qw(time);

eval { require DBM::Deep } or die "DBM::Deep is missing. On Debian it is in the package libdbm-deep-perl.\n";
my ($file, $users) = @ARGV;

sub phase {
    my ($figure, $step) = @_;
    my $start = time;
    for my $index (0 .. $users - 1) {
        my $number = $index * 7919 % $users;
        $step->("user$number", $number);
    }
    printf "%s %.1f\n", $figure, (time - $start) * 1e9 / $users;
}

for my $mode ('each-change', 'buffered') {
    my $flushed = $mode eq 'each-change' ? 1 : 0;
    my $root = DBM::Deep->new(file => "$file.$mode", locking => $flushed, autoflush => $flushed);
    $root->{users} = {};
    phase("$mode/store", sub { $root->{users}{$_[0]} = { name => $_[0], address => { zip => 0 }, tags => [1] }; return });
    phase("$mode/write-zip", sub { $root->{users}{$_[0]}{address}{zip} = $_[1]; return });
    phase("$mode/push-tag", sub { push @{ $root->{users}{$_[0]}{tags} }, 2 * $_[1]; return });
    phase("$mode/read-zip", sub { $root->{users}{$_[0]}{address}{zip} == $_[1] or die "failed: the user's zip" });
    phase("$mode/read-tag", sub { $root->{users}{$_[0]}{tags}[1] == 2 * $_[1] or die "failed: the user's tag" });
}
