# shellcheck shell=bash
# bash completion for matchctl

_matchctl() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} word command='' words=0 choices
    local commands='match count replace sets patterns stats ping bench put add remove delete reload'
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ -z $command && " $commands " == *" $word "* ]]; then
            command=$word
        elif [[ $word =~ ^(-[ef]|--pattern|--file) ]]; then
            ((++words)) # these take the place of the set
        elif [[ -n $command && $word != -* ]]; then
            ((++words))
        fi
    done
    case $previous in
    --token-file | --ca | --cert | --key | --server | -s | --pattern | -e | --file | -f) return ;;
    --include | --exclude | --jobs | -[jABC]) return ;;
    *)
        # The help shows a flag's choices as --flag a|b|c. Some flags take several, with commas between them.
        if [[ $previous =~ ^--[a-z-]+$ && $("$1" --help) =~ $previous\ ([a-z0-9]+\|[a-z0-9|]+) ]]; then
            choices=${BASH_REMATCH[1]//|/ }
            if [[ $current == *,* ]]; then
                choices=$(compgen -P "${current%,*}," -W "${choices% true}")
            fi
        elif [[ $current == -* ]]; then
            choices="$("$1" --help | grep -oE -- '--[a-z-]+' | sort -u) --help --version --quiet"
            choices+=' --after-context --before-context --context --files-with-matches --files-without-match'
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
