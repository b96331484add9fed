package Mpp::Scanner::C;

# Follows the C preprocessor's directives. For a language that spells them otherwise, override get_directive.

use strict;
use warnings;
no warnings 'recursion';
use parent 'Mpp::Scanner';
use Mkpp::Condition;

my %CONDITIONALS = map { ($_, 1) } qw(if ifdef ifndef elif else endif);

sub new { goto &Mpp::Scanner::new }

# Takes the directive's name off the line in $_, and gives it.
sub get_directive { return s/^\s*#\s*(\w+)\s*// ? $1 : undef }

# Is asked first about each directive. True means that it is dealt with, and undef is failure.
sub other_directive { return 0 }

sub dont_scan { return $_[2] =~ m{^/usr/(?:local/|X11R6/)?include/} ? 1 : 0 }

sub xscan_file {
    my ($self, $parser, undef, $file, $is_smart, $handle) = @_;
    local $self->{branches} = [];
    local $self->{scopes}   = [@{ $self->{scopes} // [] }];
    for my $line (lines($handle)) {
        local $_ = $line;
        my $directive = $self->get_directive or next;
        s/\s+\z//;
        my $is_done = $self->other_directive($parser, $file, $is_smart, $directive, \my $has_scanned) // return;
        next if $is_done;
        if ($CONDITIONALS{$directive}) {
            $self->branch($directive, "$_") if $is_smart;
        }
        elsif ($self->is_active) {
            $self->carry_out($parser, $file, $directive, "$_") // return;
        }
    }
    return 1;
}

# Continued lines are joined, and comments are blanks.
sub lines {
    my ($handle) = @_;
    my $text = do { local $/ = undef; readline $handle }
      // '';
    $text =~ s/\\\r?\n//g;
    $text =~ s{("(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]|\\.)') | /\*(?s:.*?)\*/ | //.*}{$1 // ' '}gex;
    return split /^/, $text;
}

sub carry_out {
    my ($self, $parser, $file, $directive, $rest) = @_;
    if ($directive =~ /^(?:include|include_next|import)\z/) {
        for my $text ($rest =~ /^\w+\z/ ? $self->meanings($rest) : $rest) {
            my ($quoted, $angled) = $text =~ /^\s*(?:"([^"]+)"|<([^>]+)>)/ or next;
            $self->include($parser, defined $quoted ? 'user' : 'sys', $quoted // $angled, $file) // return;
        }
    }
    elsif ($directive =~ /^(?:define|undef)\z/ && $rest =~ /^(\w+)\s*(.*)/s) {
        my ($name, $meaning) = ($1, $directive eq 'define' ? $2 : undef);
        push @{ $self->{meanings}{$name} }, $meaning // ();
        $self->{is_doubtful}{$name} = grep { $_ eq 'maybe' } @{ $self->{scopes} };
        $self->set_var($name, $meaning) if $self->rule->{is_smart};
    }
    return 1;
}

# Each text that a macro may stand for here.
sub meanings {
    my ($self, $name) = @_;
    my $is_certain = $self->rule->{is_smart} && !$self->{is_doubtful}{$name};
    return map { $self->expand_macros($_) } $name, $is_certain ? () : @{ $self->{meanings}{$name} // [] };
}

# A macro whose definition is in doubt becomes a name that only the compiler knows.
sub expand_macros {
    my ($self, $text, $open) = @_;
    $text =~ s{("[^"]*"|^\s*<[^>]*>)|\b([A-Za-z_]\w*)}{
        my ($literal, $name) = ($1, $2);
        my $meaning = defined $name && !$open->{$name} ? $self->get_var($name) : undef;
        $literal // ($self->{is_doubtful}{$name} ? "_$name"
          : defined $meaning ? $self->expand_macros($meaning, { %$open, $name => 1 }) : $name)
    }ge;
    return $text;
}

# 'yes', 'maybe', or false. Names that start with an underscore may be the compiler's own.
sub eval_condition {
    my ($self, $text) = @_;
    $text =~ s{\bdefined\s*(?|\(\s*(\w+)\s*\)|(\w+))}{
        my $name = $1;
        $self->{is_doubtful}{$name} ? '_' : defined $self->get_var($name) ? 1 : $name =~ /^_/ ? '_' : 0
    }ge;
    my $value = Mkpp::Condition::value($self->expand_macros($text)) // return 'maybe';
    return $value ? 'yes' : '';
}

# Each open conditional remembers whether one of its branches has been taken.
sub branch {
    my ($self, $directive, $rest) = @_;
    my $branches = $self->{branches};
    if ($directive =~ /^if/) {
        push @$branches, '';
    }
    else {
        return if !@$branches;
        $self->pop_scope;
        return pop @$branches if $directive eq 'endif';
    }
    my %conditions = (ifdef => "defined $rest", ifndef => "!defined $rest", else => 1);
    my $holds      = $branches->[-1] eq 'yes' ? '' : $self->eval_condition($conditions{$directive} // $rest);
    $self->push_scope($holds && ($branches->[-1] || $holds));
    $branches->[-1] = $holds if $holds;
    return;
}

1;
