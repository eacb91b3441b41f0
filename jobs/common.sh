# Shared by the job scripts.
# shellcheck shell=bash

job_dir=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")

site=${QLBGK_SITE:-${SLURM_QLBGK_SITE:-$job_dir/site.sh}}

# srun inherits a job's --export, which would keep the modules of site.sh from the ranks.
if [[ -n ${SLURM_JOB_ID:-} ]]; then export SLURM_EXPORT_ENV=ALL; fi

# Under --signal=B:, the time limit's warning comes to this shell, perhaps while the modules load.
warned=''
trap warned=1 USR1

memory_factor=2 node_cores='' node_memory='' # for a site.sh that lacks them

set +u # module systems read unset variables
# shellcheck source=jobs/site.sh
source "$site"
set -u

for candidate in "$job_dir/../build/qlbgk" "$job_dir/../../../bin/qlbgk"; do
  if [[ -z $program && -x $candidate ]]; then program=$(readlink -f "$candidate"); fi
done
program=${program:-qlbgk}

# The file name of a case, without its folder and extension.
case_name() {
  local name=${1##*/}
  printf '%s' "${name%.*}"
}

# read_sweep [KEY=]VALUE,VALUE,...: sets sweep_key and sweep_values.
# shellcheck disable=SC2034
read_sweep() {
  sweep_key=physics.epsilon
  if [[ $1 == *=* ]]; then sweep_key=${1%%=*}; fi
  IFS=', ' read -r -a sweep_values <<<"${1#*=}"
}

# requeue: puts this job back in the queue, unless it has had its share.
requeue() {
  if ((requeues >= most_requeues)); then
    echo "Not requeued after $requeues requeues (most_requeues). Submit it again to continue."
  elif scontrol requeue "$job"; then
    requeued=1
  fi
}

# Sets `ending` if SLURM is ending this job, and requeues it if the time limit is why. The warning
# then came too late for the checkpoint, so later parts compute for half as long as this one did.
notice_ending() {
  [[ -z $ending ]] || return 0
  local state
  state=$(squeue --noheader --jobs "$job" --format '%T %r') || true
  [[ $state =~ COMPLETING|CANCELLED|TIMEOUT ]] || return 0
  ending=1
  if [[ ! $state =~ TIMEOUT|TimeLimit ]]; then
    echo "The job is being ended, so it is not requeued. Submit it again to continue."
  elif ((${#allowances[@]} >= 3)); then
    echo "Not requeued: the time limit keeps cutting the checkpoint short. Ask for a longer one."
  else
    local seconds=$(((${allowance:-$SECONDS} + 1) / 2))
    ((seconds > 0)) || seconds=1
    echo "The time limit came before the run had stopped, so later parts stop after $seconds s."
    echo "Raise warning_seconds above the time that a checkpoint takes."
    if echo "$seconds" >>"$allowance_file"; then requeue; fi
  fi
}

# run_and_requeue CASE.toml [OPTION]...: runs or continues the case, and puts this job back in the
# queue if the run stops early with something gained. qlbgk_command=steady finds stationary states.
run_and_requeue() {
  local job=$SLURM_JOB_ID requeues=${SLURM_RESTART_COUNT:-0} ending='' requeued=''
  # The plain id of an array's last task would name the whole array.
  if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; fi
  echo "Job $job, part $((requeues + 1)), $(date)"

  # A line for each part that met the time limit: the seconds for which later ones may compute.
  local allowance_file=$PWD/.qlbgk-job-$job allowances=() allowance=''
  if ((requeues > 0)) && [[ -s $allowance_file ]]; then
    mapfile -t allowances <"$allowance_file"
    allowance=${allowances[-1]}
  fi

  # Outlive a signal, so that the ranks can finish their checkpoint. SIGKILL may come before they
  # do, and only `wait` lets a trap run meanwhile.
  local launched='' status=0
  trap 'warned=1; [[ -z $launched ]] || kill -USR1 "$launched" 2>/dev/null || true' USR1
  trap notice_ending TERM
  if [[ -n $warned ]]; then
    status=$((128 + $(kill -l USR1))) # as if it had met the ranks at their start
  else
    "${launcher[@]}" "$program" "${qlbgk_command:-run}" --restart --require-progress \
      ${allowance:+--max-wall-time "$allowance"} "$@" &
    launched=$!
    while kill -0 "$launched" 2>/dev/null; do wait "$launched" || true; done
    wait "$launched" || status=$?
    launched=''
  fi

  trap : TERM # a requeue sends one
  # Above 128, a signal ended the launcher, perhaps before this shell got its own.
  if ((status == 75 || status > 128)); then notice_ending; fi
  if ((status == 75)) && [[ -z $ending ]]; then requeue; fi

  # The warning kills ranks that are still loading. Only twice in a row is that more than bad luck.
  local warned_early=$allowance_file.early
  if ((status != 128 + $(kill -l USR1))) || [[ -n $ending ]]; then
    rm -f "$warned_early"
  elif rm "$warned_early" 2>/dev/null; then
    echo "Not requeued: SIGUSR1 keeps coming at the start. Ask for more time than warning_seconds."
  elif touch "$warned_early"; then
    requeue
  fi

  if [[ -n $requeued ]]; then return 0; fi
  rm -f "$allowance_file"
  return "$status"
}
