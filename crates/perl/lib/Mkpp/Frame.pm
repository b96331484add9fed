package Mkpp::Frame;

# Gives a command the standard options, and carries them out around its body.

use strict;
use warnings;
use Errno      qw(EPIPE);
use IO::Handle ();
use Mkpp::Options;
use Mkpp::Output;
use Mkpp::Streams;

# The standard options of the running command, by their letters.
our %given;

my %STANDARD = (
    f => ['force'],
    i => ['inpipe', 1],
    I => ['infail'],
    o => ['output', 1],
    O => ['outfail'],
    r => ['record-size', 1],
    s => ['separator',   1],
    S => ['synclines'],
    v => ['verbose'],
);

sub run {
    my ($body, @options) = @_;
    return run_with_operands(sub { }, $body, @options);
}

# $take_operands removes from @ARGV whatever is not an input file.
sub run_with_operands {
    my ($take_operands, $body, @options) = @_;
    local %given = ();
    my @letters  = ('v', grep { !ref } @options);
    my @operands = Mkpp::Options::parse([@ARGV], grep({ ref } @options), map { standard($_) } @letters);
    local *ARGV;    ## no critic (RequireInitializationForLocalVars)
    @ARGV = @operands;
    $take_operands->();
    local $/ = record_end();
    local $SIG{PIPE} = sub { };
    my $streams = Mkpp::Streams->save;
    my $output;
    my $succeeded = eval {
        redirect_input($streams)            if grep { $_ eq 'i' } @letters;
        $output = redirect_output($streams) if defined $given{o};
        $body->();
        check_writes($output);
        1;
    };
    my $error = $@;
    $streams->restore;
    die $error                 if !$succeeded;
    $output->finish($given{O}) if $output;
    return 1;
}

sub standard {
    my ($letter) = @_;
    my ($long, $takes_value) = @{ $STANDARD{$letter} // die "there is no standard option -$letter\n" };
    return [$letter, $long, \$given{$letter}, $takes_value];
}

sub record_end {
    my $size = $given{r} // return $given{s} // "\n";
    die "the record size `$size' is not a number\n" if $size !~ /^\d+\z/a;
    return $size > 0 ? \(0 + $size) : undef;
}

sub redirect_input {
    my ($streams) = @_;
    my $edited = Mkpp::Output::edited_in_place($given{o});
    if (defined $given{i}) {
        $streams->read_from(collect($given{i} =~ s/\|\s*\z//r));
        @ARGV = ('-') if !@ARGV;
    }
    elsif (defined $edited) {
        @ARGV = map { $_ eq '-' ? $edited : $_ } @ARGV ? @ARGV : '-';
    }
    elsif (!@ARGV) {

        # An empty list of files must not leave <> waiting for the terminal.
        $streams->read_from(Mkpp::Streams::scratch_file());
    }
    return;
}

sub collect {
    my ($command) = @_;
    my $file      = Mkpp::Streams::scratch_file();
    my $streams   = Mkpp::Streams->save;
    $streams->write_to($file);
    my $status = system '/bin/sh', '-c', $command;
    $streams->restore;
    die "`$command' failed\n" if $status == -1 || ($status && $given{I});
    seek $file, 0, 0;
    return $file;
}

sub redirect_output {
    my ($streams) = @_;
    my $output = Mkpp::Output->new($given{o}, $given{f}, @ARGV);
    announce("write `$output->{name}'");
    $streams->write_to($output->{handle});
    return $output;
}

sub check_writes {
    my ($output) = @_;
    return if !defined fileno STDOUT;
    my $failed = !IO::Handle::flush(\*STDOUT) || IO::Handle::error(\*STDOUT);
    my $cause  = $!;
    IO::Handle::clearerr(\*STDOUT);

    # A reader that has seen enough, such as `head`, is no failure.
    return if !$failed || $cause == EPIPE || ($output && $output->is_pipe);
    die 'could not write `', $output ? $output->{name} : 'standard output', "': $cause\n";
}

sub announce {
    my ($change) = @_;
    no warnings 'once';
    print {*STDERR} $Mpp::Cmds::name // 'perl', ": $change\n" if $given{v};
    return;
}

1;
