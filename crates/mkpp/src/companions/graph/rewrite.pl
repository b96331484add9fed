# The functions that makeppgraph offers to --rename and --merge. Each works on $_.
use strict;
use Cwd ();
my $here = Cwd::getcwd();

# For a merging function that is called without arguments.
our $dependency;

sub cwd {
    my ($levels, $name, $separator) = @_;
    my ($dir, $way) = ($here, '');
    for my $level (0 .. $levels // 0) {
        last if $dir eq '';
        return 1 if s{^\Q$dir\E/}{$way};
        if ($_ eq $dir) {
            $_ = $way eq '' ? '.' : $way =~ s{/$}{}r;
            return 1;
        }
        $dir =~ s{/[^/]*$}{};
        $way .= ($name // '..') . ($separator // '/');
    }
    return;
}

sub dir { return s{(?<=.)/[^/]*$}{} || s{^/.*}{/} || s{.*}{.}s }

sub home { return $ENV{HOME} && s{^\Q$ENV{HOME}\E(?=/|$)}{~} }

# mkpp has no installed makefiles whose directory could be shortened.
sub makepp { return }

sub suf {
    my ($levels) = @_;
    my ($start, $dirs, $suffix) = m{^([/~|]?)(.*/)?[^/]+(\.[^./]+)$}s or return;
    my @dirs = ($dirs // '') =~ m{[^/]*/}g;
    my $kept = !$levels ? 0 : $levels > 0 ? $levels : @dirs + $levels;
    splice @dirs, $kept < 0 ? 0 : $kept if $kept < @dirs;
    $_ = (defined $levels ? $start : '') . join('', @dirs) . "*$suffix";
    return 1;
}

sub usr {
    my $initials = sub { join '', $_[0] =~ m{/(.)}g };
    return s{^((?:/usr(?:/local|/X11(?:R[67])?)?|/opt)?/(?:bin|etc|include|lib|share))(?:/|$)}{'|' . $initials->("$1") . '|'}e;
}

sub c2o {
    my ($stem) = m{([^/]+)\.o(?:bj)?$} or return;
    my $input = $_[0] // $dependency;
    return $input =~ m{(?:^|/)\Q$stem\E\.(?:c|cc|cpp|cxx|c\+\+|C)$} && "$input>o";
}

sub exe {
    my ($stem) = m{([^/]+?)(?:\.exe)?$} or return;
    my $input = $_[0] // $dependency;
    return $input =~ m{(?:^|/)\Q$stem\E\.o(?:bj)?$} && "$input*";
}

sub x2 {
    my ($name) = m{([^/]+)$} or return;
    my $input = $_[0] // $dependency;
    return $input =~ m{(?:^|/)\Q$name\E$} && "$input*2";
}
