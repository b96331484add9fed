function __mkpp_targets
    set -l words (commandline -opc)
    set -l where
    for index in (seq 2 (math (count $words) - 1))
        if contains -- $words[$index] -C -f -F --directory --file
            set -a where $words[$index] $words[(math $index + 1)]
        end
    end
    $words[1] $where --targets=names 2>/dev/null </dev/null
end

complete -c mkpp -f -a '(__mkpp_targets)' -d Target
