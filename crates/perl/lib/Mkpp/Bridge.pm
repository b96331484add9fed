package Mkpp::Bridge;

# Answers mkpp's calls, and puts questions to it in the middle of one.

use strict;
use warnings;
use Cwd ();
use Mkpp::Channel;
use Mkpp::Diagnostics;
use Mkpp::Exit;
use Mkpp::Site;
use Mkpp::Streams;

my $perform;

sub serve {
    (my $socket, my $lifeline, $perform) = @_;
    Mkpp::Channel::attach($socket, $lifeline);
    Mkpp::Streams::remember_original();
    $SIG{__WARN__} = \&Mkpp::Diagnostics::print_warning;
    await_reply();
    Mkpp::Channel::detach();
    return;
}

# Calls a method of the host and gives its answer.
sub ask {
    my @request = @_;
    my $site    = Mkpp::Site::current();
    die "a forked process cannot use makefile functions or variables\n" if Mkpp::Channel::is_fork();
    local ($!, $@, $?) = (0, '', 0);
    Mkpp::Streams::flush_all();
    my ($kind, $scalars, $value) = eval {
        Mkpp::Channel::put($site->changes, @request);
        await_reply();
    };

    # Once a signal handler has died in mid-conversation, no later message could be trusted.
    if (!defined $kind) {
        print {*STDERR} $@;
        Mkpp::Channel::quit(1);
    }
    $site->receive($scalars);
    die "$value\n" if $kind eq 'refusal';
    return $value;
}

sub await_reply {
    while (my ($kind, @fields) = Mkpp::Channel::get()) {
        return ($kind, @fields) if $kind ne 'call';
        my $outer_dir = Mkpp::Site::is_active() ? Cwd::getcwd() : undef;
        answer(@fields);
        chdir $outer_dir if defined $outer_dir;
    }
    return;
}

sub answer {
    my ($scalars, $place, $call) = @_;
    my $site         = Mkpp::Site->new(Mkpp::Channel::decode($place));
    my $is_outermost = !Mkpp::Site::is_active();
    local $Mkpp::Site::current = $site;
    local ($_, $/, $\, $,, $") = (undef, "\n", undef, undef, ' ');
    local *ARGV;    ## no critic (RequireInitializationForLocalVars)
    @ARGV = ();
    my $streams = Mkpp::Streams->save;
    my @outcome;
    my $succeeded = eval {
        $site->receive($scalars);
        $site->enter;
        Mkpp::Streams::set_unbuffered(1) if $is_outermost && !Mkpp::Channel::is_first_process();
        $streams->capture($is_outermost) if $site->{capture};

        # A stray `last` or `next` ends up here, not in the loop that reads messages.
        { @outcome = $perform->($site, Mkpp::Channel::decode($call)) }
        1;
    };

    # An action has its process to itself, and may leave early.
    $succeeded ||= ref $@ eq 'Mkpp::Exit' && !$@->{status} && !Mkpp::Channel::is_first_process();
    my @verdict = $succeeded ? ('done', @outcome) : ('died', Mkpp::Diagnostics::describe($@));
    Mkpp::Streams::flush_all();
    if (Mkpp::Channel::is_fork()) {
        print {*STDERR} "$verdict[1]\n" if !$succeeded;
        Mkpp::Exit::end_fork($succeeded ? 0 : 255);
    }
    $streams->restore;
    my $changes = $site->changes;
    $site->leave;
    Mkpp::Channel::put($changes, @verdict, $streams->captured);
    return;
}

1;
