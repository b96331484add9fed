_mkpp_targets() {
    local -a where targets
    local index
    for ((index = 2; index < CURRENT - 1; index++)); do
        case $words[index] in
            -[CfF] | --directory | --file) where+=($words[index] ${(Q)words[index + 1]}) ;;
        esac
    done
    targets=(${(f)"$($words[1] $where --targets=names 2>/dev/null </dev/null)"})
    compadd -a targets || _files
}
