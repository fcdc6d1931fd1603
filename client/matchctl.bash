# shellcheck shell=bash
# bash completion for matchctl

_matchctl() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} word command='' words=0 choices
    local commands='match count replace sets patterns stats ping bench put add remove delete reload'
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ -z $command && " $commands " == *" $word "* ]]; then
            command=$word
        elif [[ -n $command && $word != -* ]]; then
            ((++words))
        fi
    done
    case $previous in
    --mode) choices='all longest first earliest' ;;
    --case) choices='sensitive ascii unicode' ;;
    --format) choices='lines csv tsv json jsonl hex' ;;
    --color) choices='auto always never' ;;
    --token-file | --ca | --cert | --key | --server | -s) return ;;
    *)
        if [[ $current == -* ]]; then
            choices="$("$1" --help | grep -oE -- '--[a-z-]+' | sort -u) --help --version --limit --quiet"
        elif [[ -z $command ]]; then
            choices=$commands
        elif ((words == 0)) && [[ " sets stats ping reload " != *" $command "* ]]; then
            choices=$("$1" sets 2>/dev/null | grep -oE '^[A-Za-z0-9._-]+' | tail -n +2)
        else
            return
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -o default -F _matchctl matchctl
