# The work of Workload.cs, on DBM::Deep. Prints one line per phase: seconds, and the sum of what it read.
use strict;
use warnings;
use DBM::Deep;
use Time::HiRes qw(time);

my ($file, $users, $flushed) = @ARGV;
my $root = DBM::Deep->new(file => $file, locking => $flushed, autoflush => $flushed);
$root->{users} = {};

sub phase {
    my ($step) = @_;
    my ($start, $sum) = (time, 0);
    for my $i (0 .. $users - 1) {
        my $n = $i * 7919 % $users;
        $sum += $step->("user$n", $n);
    }
    printf "%.6f %d\n", time - $start, $sum;
}

phase(sub { $root->{users}{$_[0]} = { name => $_[0], address => { zip => 0 }, tags => [1] }; 0 });
phase(sub { $root->{users}{$_[0]}{address}{zip} = $_[1]; 0 });
phase(sub { push @{ $root->{users}{$_[0]}{tags} }, 2 * $_[1]; 0 });
phase(sub { $root->{users}{$_[0]}{address}{zip} });
phase(sub { $root->{users}{$_[0]}{tags}[1] });
