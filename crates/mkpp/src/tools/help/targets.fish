function __mkpp_targets
    set -l program (commandline -opc)[1]
    $program --complete=(commandline -pc | string collect) 2>/dev/null </dev/null
end

complete -c mkpp -f -a '(__mkpp_targets)' -d Target
