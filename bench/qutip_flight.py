"""The collisionless flight of a case by QuTiP's mesolve, on the same H as qlbgk.

`bench/run qutip` compares the two. With tau = t/eps, the flight is d rho/d tau = -i [H, rho].
It prints JSON: mesolve's seconds, and the density at t = 0 and after each step.
"""

from __future__ import annotations

import json
import os
import time

# OpenBLAS reads this when NumPy loads it.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
import qutip  # noqa: E402

from dense_case import case_from_arguments  # noqa: E402


def main() -> None:
    case, steps = case_from_arguments(__doc__)
    qutip.settings.auto_tidyup = False
    factor = case.start()[1]
    rho, hamiltonian = qutip.Qobj(factor @ factor.conj().T), qutip.Qobj(case.hamiltonian)
    times = np.linspace(0, case.tables["time"]["end"] / case.epsilon, steps + 1)
    # At qlbgk's own tolerance, the errors of mesolve's many steps add up to 1e-6.
    tolerance = case.tolerance / 10
    accuracy = qutip.Options(rtol=tolerance, atol=tolerance / case.points, nsteps=10**7, tidy=False,
                             num_cpus=1)

    began = time.perf_counter()
    states = qutip.mesolve(hamiltonian, rho, times, options=accuracy).states
    seconds = time.perf_counter() - began
    print(json.dumps({"seconds": seconds,
                      "density": [(state.diag().real / case.volume).tolist() for state in states]}))


if __name__ == "__main__":
    main()
