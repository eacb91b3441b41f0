# For `submit plan`: the plan of `qlbgk check`, within what the options ask for.
# shellcheck shell=bash disable=SC2154

# Prints each word after a space, quoted for bash if it needs that.
shell_words() {
  local word
  for word; do
    [[ $word =~ ^[[:alnum:]_+=.,/:@%-]+$ ]] || word=${word@Q}
    printf ' %s' "$word"
  done
}

# submit_line WORD...: from the words of check's line, prints one with all that was typed, and with
# those of check's options that this leaves open.
submit_line() (
  SBATCH_TIMELIMIT='' read_request "${typed[@]}"
  printf 'submit   jobs/submit'
  while [[ $1 == --* ]]; do
    case $1 in
      --nodes=*) settled=$nodes ;;
      --ntasks=*) settled=$tasks ;;
      --ntasks-per-node=*) settled=$per_node ;;
      --time=*) settled=$time_limit ;;
      *) settled=$exclusive ;;
    esac
    [[ -n $settled ]] || shell_words "$1"
    shift
  done
  shell_words ${ignore_forecast:+--ignore-forecast} "${typed[@]}" "$1" "${words[@]}"
  echo
)

print_plan() {
  local limit line fields asked=()
  limit=$(seconds_in "$time_limit")
  if ((limit > 0)); then asked+=(--time-limit "$((limit / 60))"); fi
  if [[ -n $tasks$per_node ]]; then asked+=(--ranks "$ranks"); fi
  if [[ -n $nodes$per_node ]]; then asked+=(--nodes "${nodes:-$(((ranks - 1) / per_node + 1))}"); fi
  "${check[@]}" "${asked[@]}" | sed -n '/^# grid  /,$s/^# //p' | while IFS= read -r line; do
    read -ra fields <<<"$line"
    if [[ $line == 'submit '* ]]; then submit_line "${fields[@]:2}"; else echo "$line"; fi
  done
}
