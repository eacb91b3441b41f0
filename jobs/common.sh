# Shared by the job scripts. QLBGK_JOB_DIR is this folder, since SLURM runs a copy of each script.
# shellcheck shell=bash

job_dir=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")

set +u # module systems read unset variables
# shellcheck source=jobs/site.sh
source "${QLBGK_SITE:-$job_dir/site.sh}"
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

# run_and_requeue CASE.toml [OPTION]...: runs or continues the case, and puts this job back in the
# queue if the run stops early.
run_and_requeue() {
  local job=$SLURM_JOB_ID requeues=${SLURM_RESTART_COUNT:-0} status=0
  # The plain id of an array's last task would name the whole array.
  if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; fi
  echo "Job $job, part $((requeues + 1)), $(date)"

  trap : TERM USR1 # outlive a signal, so that the ranks can finish their checkpoint
  "${launcher[@]}" "$program" run --restart "$@" || status=$?
  ((status == 75)) || return "$status"

  if [[ $(squeue --noheader --jobs "$job" --format %T) =~ COMPLETING|CANCELLED|TIMEOUT ]]; then
    echo "The job is being ended, so it is not requeued. Submit it again to continue."
  elif ((requeues >= most_requeues)); then
    echo "Not requeued after $requeues requeues (most_requeues). Submit it again to continue."
  elif scontrol requeue "$job"; then
    return 0
  fi
  return 75
}
