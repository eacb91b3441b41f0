#!/usr/bin/env bash
# Arguments: CASE.toml [OPTION of qlbgk run]...
# One run, which checkpoints before the time limit and requeues itself until it ends.
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR1@300
set -euo pipefail
# shellcheck source=jobs/common.sh
source "${QLBGK_JOB_DIR:-jobs}/common.sh"

run_and_requeue "$@"
