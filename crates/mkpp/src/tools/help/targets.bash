# shellcheck shell=bash
_mkpp_with_targets() {
    local line=${COMP_LINE:0:COMP_POINT} offers offer before
    [[ -n $line ]] || line=${COMP_WORDS[*]:0:COMP_CWORD+1}
    if ! offers=$("${1/#\~\//$HOME/}" --complete="$line" 2>/dev/null </dev/null); then
        _mkpp "$@"
        return
    fi
    # bash replaces only what follows a colon or an equals sign.
    before=${line%"$2"}
    before=${before##*[[:space:]\"\']}
    COMPREPLY=()
    while IFS= read -r offer; do
        if [[ -n $offer ]]; then
            printf -v offer %q "${offer#"$before"}"
            COMPREPLY+=("$offer")
        fi
    done <<<"$offers"
}

complete -F _mkpp_with_targets -o bashdefault -o default mkpp
