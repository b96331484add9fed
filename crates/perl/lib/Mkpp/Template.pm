package Mkpp::Template;

# &template: replaces macros in any text.

use strict;
use warnings;
use Mkpp::Code;
use Mkpp::Frame;
use Mkpp::Records;

my $NAME    = qr/[A-Za-z_][-\w.]*/a;
my $SPECIAL = qr/
    \#.*?
  | \{ (?<code>.*?) \}
  | (?<name>$NAME) (?: \( (?<arguments>.*?) \) | (?<unless_defined>\?)? = (?<definition>.*?) | \s* \{ (?<body>.*?) \} )?
/xs;

# Ends a file that includes itself.
my $DEEPEST_INCLUDE = 50;

sub c_template {
    my $self  = bless { macros => {}, simple => '/@/@/', multiline => '/@@/@@/@@/', depth => 0 }, __PACKAGE__;
    my $merge = sub { $self->{macros} = { %{ $self->{macros} }, %{ Mkpp::Code::hash($_[0]) } } };
    return Mkpp::Frame::run_with_operands(
        sub { $self->take_definitions; $self->compile_syntax },
        sub { $self->expand([Mkpp::Records::all()], \&Mkpp::Records::put) },
        qw(f i I o O r s S),
        ['d', 'defined',   \$self->{only_defined}],
        ['h', 'hashref',   undef,               1, $merge],
        ['m', 'multiline', \$self->{multiline}, 1],
        ['s', 'simple',    \$self->{simple},    1],
    );
}

sub take_definitions {
    my ($self) = @_;
    for my $operand (splice @ARGV) {
        $operand =~ /^($NAME)=(.*)\z/s ? ($self->{macros}{$1} = $2) : push @ARGV, $operand;
    }
    return;
}

sub delimiters {
    my ($text, $least, $most) = @_;
    my (undef, @parts) = length $text ? split quotemeta(substr $text, 0, 1), $text : ();
    return map { qr/$_/ } @parts if @parts >= $least && @parts <= $most;
    die "`$text' does not hold $least delimiters\n";
}

sub compile_syntax {
    my ($self) = @_;
    my ($open, $close) = delimiters($self->{simple}, 2, 2);
    (my $block_open, my $block_close, @$self{qw(end_open end_close)}) = delimiters($self->{multiline}, 3, 4);
    $self->{plain} = qr/$open($NAME)$close/;
    $self->{any}   = qr/(?<block>$block_open$SPECIAL$block_close)|$open$SPECIAL$close/;
    return;
}

# Consumes records, each [text, origin], and passes each finished line and its origin to $emit.
sub expand {
    my ($self, $records, $emit) = @_;
    while (my $record = shift @$records) {
        my ($rest, $origin) = @$record;
        my $done = '';
        while ($rest =~ $self->{any}) {
            my %special = %+;
            my ($start, $end) = ($-[0], $+[0]);
            $done .= substr $rest, 0, $start;
            my $literal = substr $rest, $start, $end - $start;
            $rest = substr $rest, $end;
            my $value = $self->value(%special);
            $done .= $value // $literal;
            next                                                                 if !defined $value;
            $rest = $self->skip_block($rest, $records, $literal, $special{name}) if defined $special{block};

            if ($rest =~ s/^\\\r?\n// && !length $rest && @$records) {
                ($rest, my $next_origin) = @{ shift @$records };
                $origin = $next_origin if !length $done;
            }
        }
        $emit->($done . $rest, $origin);
    }
    return;
}

# The text after the end of a multiline construct.
sub skip_block {
    my ($self, $rest, $records, $opening, $name) = @_;
    $name //= '';
    my $end = $self->{end_close} ? qr/$self->{end_open}\Q$name\E$self->{end_close}/ : $self->{end_open};
    until ($rest =~ $end) {
        $rest = (shift @$records // die "the block after `$opening' has no end\n")->[0];
    }
    return $rest =~ s/\A.*?$end//sr;
}

# What replaces a construct, or undef if it is to stay.
sub value {
    my ($self, %special) = @_;
    return Mkpp::Code::compile($special{code})->() // '' if defined $special{code};
    my ($macros, $name) = ($self->{macros}, $special{name} // return '');
    if (defined $special{body}) {
        $macros->{$name} = Mkpp::Code::compile($special{body});
    }
    elsif (defined $special{definition}) {
        $macros->{$name} = $special{definition} if !$special{unless_defined} || !defined $macros->{$name};
    }
    else {
        my $arguments = $special{arguments} // '';
        $arguments =~ s{($self->{plain})}{my $literal = $1; $self->invoke("$2") // $literal}ge;
        return $self->invoke($name, split /,/, $arguments, -1);
    }
    return '';
}

sub invoke {
    my ($self, $name, @arguments) = @_;
    my $macro = $self->{macros}{$name};
    return $self->include(@arguments)         if !defined $macro && $name eq 'include' && @arguments;
    return $self->{only_defined} ? undef : '' if !defined $macro;
    return $macro->(@arguments) // ''         if ref $macro eq 'CODE';
    return $macro                             if !@arguments;
    return $macro =~ s/\$(?|([1-9])|\{([1-9]\d*)\})/$1 <= @arguments ? $arguments[$1 - 1] : ''/ger;
}

sub include {
    my ($self, @parts) = @_;
    my $name = join ',', @parts;
    local $self->{depth} = $self->{depth} + 1;
    die "`$name' includes itself without end\n" if $self->{depth} > $DEEPEST_INCLUDE;
    open my $file, '<', $name or die "could not read `$name': $!\n";
    my @records = map { [$_] } <$file>;
    close $file;
    my $text = '';
    $self->expand(\@records, sub { $text .= $_[0] });
    return $text;
}

1;
