package Mpp::Cmds;

# The & commands as Perl functions, and the means to write more of them.

use strict;
use warnings;
use Cwd ();
use Mkpp::Bridge;
use Mkpp::Stash;

# The name of the running command.
our $name;

my @NATIVE    = qw(cat chmod cp echo install ln mkdir mv preprocess printf rm touch uninstall yes);
my %MODULE_OF = (
    cut      => 'Cut',
    template => 'Template',
    map { ($_, 'Filters') } qw(expr grep perl sed sort uniq)
);

sub names { return (@NATIVE, keys %MODULE_OF) }

for my $command (names()) {
    Mkpp::Stash->of(__PACKAGE__)->provide("c_$command", sub { call($command, @_) });
}

sub call {
    my ($command, @words) = @_;
    if (my $module = $MODULE_OF{$command}) {
        my $file = "Mkpp/$module.pm";
        require $file;
        local $name = $command;
        local @ARGV = @words;
        return "Mkpp::$module"->can("c_$command")->();
    }
    my $printed = Mkpp::Bridge::ask(command => Cwd::getcwd(), $command, @words);
    local $\ = undef;
    return CORE::print $printed;
}

sub frame : prototype(&@) {
    my @arguments = @_;
    require Mkpp::Frame;
    return Mkpp::Frame::run(@arguments);
}

sub perform : prototype(&$) {
    my ($step, $description) = @_;
    require Mkpp::Frame;
    my $result = $step->() or die "could not $description: $!\n";
    Mkpp::Frame::announce($description);
    return $result;
}

# Prints $_, after a #line directive if --synclines calls for one.
sub print {    ## no critic (ProhibitBuiltinHomonyms) -- the name is makepp's
    require Mkpp::Records;
    return Mkpp::Records::put($_);
}

1;
