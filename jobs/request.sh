# For submit: what sbatch's options ask for, what `qlbgk check` forecasts, and whether they agree.
# shellcheck shell=bash disable=SC2034,SC2154

# read_request [SBATCH OPTION]...: sets tasks, nodes, per_node, per_task (CPUs), time_limit, signal,
# memory and exclusive, and the ranks that these come to. As for sbatch, a later option beats an
# earlier one, and any beats the environment.
read_request() {
  local name value
  tasks='' nodes='' per_node='' per_task=1 signal='' exclusive='' time_limit=${SBATCH_TIMELIMIT:-}
  memory=${SBATCH_MEM_PER_NODE:-}${SBATCH_MEM_PER_CPU:-}${SBATCH_MEM_PER_GPU:-}
  while (($#)); do
    case $1 in
      --*=*) name=${1%%=*} value=${1#*=} ;;
      -[nNct]?*) name=${1:0:2} value=${1:2} ;;
      *) name=$1 value=${2:-} ;;
    esac
    case $name in
      -n | --ntasks) tasks=$(count_in "$name" "$value") ;;
      -N | --nodes) nodes=$(count_in "$name" "${value%%[-,]*}") ;; # the least of a range
      --ntasks-per-node | --tasks-per-node) per_node=$(count_in "$name" "$value") ;;
      -c | --cpus-per-task) per_task=$(count_in "$name" "$value") ;;
      -t | --time) time_limit=$value ;;
      --signal) signal=$value ;;
      --mem | --mem-per-cpu | --mem-per-gpu) memory=$value ;;
      --exclusive) [[ $1 == *=* ]] || exclusive=1 ;;
    esac
    shift
  done
  ranks=${tasks:-$((${nodes:-1} * ${per_node:-1}))}
}

# count_in OPTION VALUE: prints the number, in which k stands for 1024.
count_in() {
  [[ $2 =~ ^0*([1-9][0-9]*)([kK]?)$ ]] || refuse "$1 needs a positive whole number, not '$2'"
  echo $((BASH_REMATCH[1] * (${#BASH_REMATCH[2]} ? 1024 : 1)))
}

# Prints the seconds of M, M:S, H:M:S, D-H, D-H:M or D-H:M:S, and 0 for no limit.
seconds_in() {
  [[ $1 =~ ^(([0-9]+)-)?([0-9]+)(:([0-9]+))?(:([0-9]+))?$ ]] || { echo 0 && return; }
  local days=${BASH_REMATCH[2]} first=${BASH_REMATCH[3]} second=${BASH_REMATCH[5]}
  local third=${BASH_REMATCH[7]} seconds
  if [[ -n $days$third ]]; then
    seconds=$((((10#0$days * 24 + 10#$first) * 60 + 10#0$second) * 60 + 10#0$third))
  else
    seconds=$((10#$first * 60 + 10#0$second))
  fi
  echo $(((seconds + 59) / 60 * 60)) # SLURM rounds up to minutes
}

# Of all the cases that were checked: the most memory of a rank, and the longest step or state.
mebibytes=0 longest=0 longest_in_words=''

# forecast_of step|state|iterate: prints the seconds on such a line of `checked`, and then its words.
forecast_of() {
  LC_ALL=C awk -v label="^# ($1) +about " '
    BEGIN { lasts["s"] = 1; lasts["min"] = 60; lasts["h"] = 3600; lasts["days"] = 86400 }
    $0 ~ label {
      for (i = 4; $(i + 1) in lasts; i += 2) {
        seconds += $i * lasts[$(i + 1)]
        words = words " " $i " " $(i + 1)
      }
    }
    END { printf "%.0f%s\n", (seconds < 1e15 ? seconds : 1e15), words }' <<<"$checked"
}

# forecast RANKS [OPTION of qlbgk check]...: checks the case, which it leaves resolved in `checked`.
forecast() {
  local size seconds in_words
  checked=$("${check[@]}" --ranks "$@")
  size=$(LC_ALL=C awk -v factor="$memory_factor" '
    BEGIN {
      split("B kB MB GB TB PB EB", prefixed)
      for (i in prefixed) bytes[prefixed[i]] = 1000 ^ (i - 1)
    }
    /^# memory +about / && factor > 0 { size = factor * $4 * bytes[$5] / 2 ^ 20 + 256 }
    END { printf "%.0f\n", size }' <<<"$checked")
  if ((size > mebibytes)); then mebibytes=$size; fi
  read -r seconds in_words < <(forecast_of 'step|state')
  if ((seconds > longest)); then longest=$seconds longest_in_words=$in_words; fi
  on_ranks="on $1 ranks"
  if (($1 == 1)); then on_ranks='on one rank'; fi
}

# Whether the case that was last checked has a time.step, without which only `steady` takes it.
has_time_step() {
  awk '/^\[/ { table = $0 } table == "[time]" && $1 == "step" { found = 1 } END { exit !found }' \
    <<<"$checked"
}

# require_time step|state|evaluation: refuses a job that would be stopped before it had finished
# one. A job that keeps a state's iterate needs only an evaluation of it.
require_time() {
  local limit warning=0 room seconds=$longest in_words=$longest_in_words
  limit=$(seconds_in "$time_limit")
  if [[ -n $signal ]]; then warning=60; fi
  if [[ $signal =~ @([0-9]+)$ ]]; then warning=$((10#${BASH_REMATCH[1]})); fi
  # SLURM looks at the clock every 30 s, so a very short job may end before an overdue warning.
  room=$((limit - warning > 30 ? limit - warning : 30))
  ((limit > 0 && longest > room)) || return 0
  local minutes=$(((2 * longest + warning + 59) / 60)) enough allows='twice the forecast'
  if [[ $1 == evaluation ]]; then
    read -r seconds in_words < <(forecast_of iterate)
    minutes=$(((longest + warning + 59) / 60)) allows='a whole state'
  fi
  printf -v enough '%d:%02d:00' $((minutes / 60)) $((minutes % 60))
  local remedy="Ask for more ranks, or for more time: --time=$enough allows $allows."
  if ((seconds > room)); then
    refuse "one $1 is forecast to take $in_words $on_ranks, but --time=$time_limit leaves $room s, \
and a stop drops the $1 under way. $remedy If the forecast is wrong for this cluster, put \
--ignore-forecast before '$kind'."
  elif ((longest > 2 * room)); then
    echo "submit: warning: one state is forecast to take $longest_in_words $on_ranks, and \
--time=$time_limit leaves $room s. A restart may need half a state's time to get back to its \
iterate and gain on it, or else ends with \"no progress\". $remedy" >&2
  fi
}

# Prints the option that asks for the forecast's memory, if there is to be one.
memory_option() {
  [[ -z $memory && $memory_factor != 0 ]] || return 0
  # A cluster that does not count memory gives every node 1 MB, and refuses a job that wants more.
  [[ $(sinfo --noheader --exact --format %m 2>/dev/null | sort -n | tail -n 1) != 1 ]] || return 0
  if [[ -n $exclusive ]]; then
    echo --mem=0 # all that the nodes have
  elif ((mebibytes == 0)); then
    echo "submit: with no forecast, the job asks for no memory; give --mem-per-cpu" >&2
  elif [[ -n $per_node ]]; then
    echo "--mem=$((mebibytes * (per_node < ranks ? per_node : ranks)))M"
  else
    echo "--mem-per-cpu=$(((mebibytes + per_task - 1) / per_task))M"
  fi
}
