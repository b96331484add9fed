package Mkpp::BuiltInParser;

# The base of the parsers that mkpp has built in. mkpp itself reads the words that reach xparse_command.
# Perl scans too if a subclass has changed the scanner, or has named more sources.

use strict;
use warnings;
use parent 'Mpp::CommandParser';

# A subclass has the methods native_name, scanner_class and source_suffixes.
sub new {
    my ($class, @place) = @_;
    my $self = Mpp::CommandParser::new($class, @place);
    $self->{SCANNER} = $self->scanner_class->new($self->rule, $self->dir);
    return $self;
}

# Each takes one word, the words that are left, and the list of sources to which it may add.
sub parse_opt { return 0 }
sub parse_arg { return 1 }

sub xparse_command {
    my ($self,    $command) = @_;
    my ($program, @rest)    = @$command;
    my %read = (words => [], sources => [], added => [], dirs => [], macros => {}, l => [], L => []);
    $self->read_word(shift @rest, \@rest, \%read) while @rest;
    my $scanner    = $self->{SCANNER};
    my $is_changed = ref $scanner ne $self->scanner_class
      || grep { $scanner->{$_} } qw(include_dirs include_suffixes should_find variables);
    $self->find_libraries(\%read) if $scanner->{include_dirs}{lib} || $scanner->{include_suffixes}{lib};
    $self->scan_sources(\%read, $is_changed ? @{ $read{sources} } : (), @{ $read{added} }) // return;
    return $self->rule->hand_on($self->native_name, $program, @{ $read{words} });
}

sub read_word {
    my ($self, $word, $rest, $read) = @_;
    push @{ $read->{words} }, $word;
    if (my ($option, $value) = $word =~ /^-([DILUlox]|i(?:nclude|macros|quote|system|dirafter)\z|M[FQT])(.*)/s) {
        push @{ $read->{words} }, $value = shift @$rest if !length $value && @$rest;
        return take_option($read, $option, $value);
    }
    return $self->parse_opt(substr($word, 1), $rest, $read->{added}) if $word =~ /^-/;
    my $is_source = $self->input_filename_regexp(undef, [$self->source_suffixes]);
    push @{ $read->{sources} }, $word if $is_source && $word =~ $is_source;
    return $self->parse_arg($word, $rest, $read->{added});
}

sub take_option {
    my ($read, $option, $value) = @_;
    my ($macro, $meaning) = split /=/, $value, 2;
    push @{ $read->{$option} }, $value if $option =~ /^[lL]\z/ && defined $value;
    push @{ $read->{dirs} },    $value if $option =~ /^(?:I|iquote|isystem|idirafter)\z/;
    push @{ $read->{sources} }, $value if $option =~ /^i(?:nclude|macros)\z/;
    $read->{macros}{$macro} = $option eq 'D' ? $meaning // 1 : undef if $option =~ /^[DU]\z/ && defined $macro;
    return;
}

sub find_libraries {
    my ($self, $read) = @_;
    my $scanner = $self->{SCANNER};
    $scanner->add_include_dir(lib => $_, 'in front') for reverse @{ $read->{L} };
    $scanner->add_include_suffix_list(lib => [qw(.so .a)]);
    $scanner->add_dependency($self, lib => "lib$_") for @{ $read->{l} };
    return;
}

sub scan_sources {
    my ($self, $read, @sources) = @_;
    my $scanner = $self->{SCANNER};
    $scanner->add_include_dir(user => undef, 'in front');
    for my $dir (@{ $read->{dirs} }) {
        $scanner->add_include_dir($_, $dir) for qw(user sys);
    }
    $scanner->set_var($_, $read->{macros}{$_}) for keys %{ $read->{macros} };
    my $start = $scanner->get_context;
    for my $source (@sources) {
        $scanner->reset($start);
        $scanner->scan_file($self, c => $source) // return;
    }
    return 1;
}

1;
