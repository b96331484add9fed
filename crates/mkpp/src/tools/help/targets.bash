# shellcheck shell=bash
_mkpp_with_targets() {
    local word=$2 previous=$3 index target
    local -a where=()
    case $word:$previous in
        -* | *:= | *:-[CfFIAWo] | *:--directory | *:--file | *:--log | *:--install-links | *:--completion | *:--dialect)
            _mkpp "$@"
            return
            ;;
    esac
    for ((index = 1; index < COMP_CWORD - 1; index++)); do
        case ${COMP_WORDS[index]} in
            -[CfF] | --directory | --file) where+=("${COMP_WORDS[index]}" "${COMP_WORDS[index + 1]}") ;;
        esac
    done
    COMPREPLY=()
    while IFS= read -r target; do
        if [[ $target == "$word"* ]]; then
            printf -v target %q "$target"
            COMPREPLY+=("$target")
        fi
    done < <("$1" "${where[@]}" --targets=names 2>/dev/null </dev/null)
}

complete -F _mkpp_with_targets -o bashdefault -o default mkpp
