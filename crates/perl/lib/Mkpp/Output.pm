package Mkpp::Output;

# The file or pipe that a command's --output names.

use strict;
use warnings;
use Cwd   ();
use Fcntl qw(O_CREAT O_EXCL O_WRONLY);

sub edited_in_place { return ($_[0] // '') =~ /^\s*\+<\s*(.*?)\s*\z/sa ? $1 : undef }

sub new {
    my ($class, $target, $force, @inputs) = @_;
    my ($kind, $name) = $target =~ /^\s*(\||>>|>|\+<)\s*(.*?)\s*\z/sa;
    my $self = bless { kind => $kind // '>', name => $name // $target }, $class;
    my $opened =
        $self->is_pipe ? open $self->{handle}, '|-', '/bin/sh', '-c', $name
      : -f $self->{name} && ($self->{kind} eq '+<' || $self->is_among(@inputs)) ? $self->open_draft
      :                                                                           $self->open_file($force);
    return $opened ? $self : die "could not write `$self->{name}': $!\n";
}

sub is_pipe { return $_[0]{kind} eq '|' }

sub is_among {
    my ($self, @names) = @_;
    no warnings 'newline';
    my $identity = join ' ', (stat $self->{name})[0, 1];
    return grep { !/\0/ && $identity eq join ' ', (stat)[0, 1] } @names;
}

sub open_file {
    my ($self, $force) = @_;
    my ($name, $mode)  = ($self->{name}, $self->{kind} eq '>>' ? '>>' : '>');
    return 1 if open $self->{handle}, $mode, $name;
    return 0 if !$force || ($mode eq '>>' && -f $name);
    return (-d $name && !-l $name ? rmdir $name : unlink $name) && open $self->{handle}, $mode, $name;
}

# A file that is also being read changes only once all went well.
sub open_draft {
    my ($self) = @_;
    $self->{real} = Cwd::abs_path($self->{name}) // return 0;
    my $draft = $self->{real} =~ s{[^/]*\z}{.mkpp-$$-${\ int rand 1e9}}r;
    sysopen $self->{handle}, $draft, O_WRONLY | O_CREAT | O_EXCL, oct 600 or return 0;
    $self->{draft} = $draft;
    chmod((stat $self->{real})[2] & oct 7777, $draft) or return 0;
    return 1 if $self->{kind} ne '>>';
    require File::Copy;
    return File::Copy::copy($self->{real}, $self->{handle});
}

sub finish {
    my ($self, $must_succeed) = @_;
    my $closed = close $self->{handle};
    if ($self->is_pipe) {
        die "`$self->{name}' failed\n" if $must_succeed && $?;
        return;
    }
    $closed &&= rename $self->{draft}, $self->{real} if $self->{draft};
    $closed or die "could not write `$self->{name}': $!\n";
    delete $self->{draft};
    return;
}

sub DESTROY {
    my ($self) = @_;
    unlink $self->{draft} if $self->{draft};
    return;
}

1;
