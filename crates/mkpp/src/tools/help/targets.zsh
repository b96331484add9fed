_mkpp_targets() {
    local -a targets
    local typed="${words[1,CURRENT-1]} $IPREFIX$PREFIX"
    targets=(${(f)"$(${~words[1]} --complete="$typed" 2>/dev/null </dev/null)"})
    targets=(${targets#$IPREFIX})
    compadd -a targets || _files
}
