#!/usr/bin/env bash
# Arguments: strong|weak RANKS,RANKS,... CASE.toml [OPTION of qlbgk run]...
# Times a case on each rank count, within one allocation of the largest, and writes a report.
#SBATCH --exclusive
#SBATCH --no-requeue
set -euo pipefail
# shellcheck source=jobs/common.sh
source "${QLBGK_JOB_DIR:-jobs}/common.sh"

"$python" "$job_dir/scaling.py" "${launcher[*]@Q}" "$program" "$@"
